/**
 * Private bytes in which a value is put together or taken apart. User code can run meanwhile and need some itself, so
 * each use takes its own. One that an error keeps from being given back is simply collected.
 */

import type { Store } from '../../backend/port.js'
import type { Access } from '../../memory/access.js'
import { copyBytes, zeroBytes } from '../../memory/bytes.js'
import { Region } from '../../memory/region.js'

const KEPT_BYTES = 4096
/** Waiting sends can hold any number at once. */
const MOST_SPARE = 16
const spare: Region[] = []

/** Zeroed from offset 0 to `size`, and to the next multiple of 16. */
export function takeScratch(size: number): Region {
  const rounded = Math.ceil(size / 16) * 16
  const kept = rounded <= KEPT_BYTES ? spare.pop() : undefined
  if (kept) zeroBytes(kept, 0, rounded)
  return kept ?? new Region(new ArrayBuffer(Math.max(rounded, KEPT_BYTES)))
}

export function giveBack(scratch: Region): void {
  if (scratch.buffer.byteLength === KEPT_BYTES && spare.length < MOST_SPARE) spare.push(scratch)
}

/** Lets `write` fill private bytes, and copies them into place only if it succeeds. */
export function stage(access: Access, at: number, size: number, owner: string, write: (scratch: Access) => void): void {
  const scratch = takeScratch(size)
  write(scratch)
  copyBytes(scratch, 0, access, at, size, owner)
  giveBack(scratch)
}

let landing: Region | undefined
let landingWords: BigUint64Array | undefined

/** For bytes that are loaded and at once decoded. No user code runs meanwhile, so one serves all that are small. It is not zeroed. */
export function landingFor(size: number): Region {
  if (size > KEPT_BYTES) return takeScratch(size)
  landing ??= new Region(new ArrayBuffer(KEPT_BYTES))
  return landing
}

const openWords = ({ region }: Store): BigUint64Array => new BigUint64Array(region.buffer)

/** Private bytes as 64-bit words. */
export function wordsOf(scratch: Region): BigUint64Array {
  if (scratch !== landing) return scratch.port(openWords)
  landingWords ??= openWords(scratch)
  return landingWords
}
