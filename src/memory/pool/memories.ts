/**
 * New memories. Those of WebAssembly are faster but scarce: each reserves gigabytes of address space, a Chromium page gets
 * about 125, and JavaScriptCore runs a full collection for each from the eighth on. So a thread has a budget of them for
 * its whole life, and everything beyond it is a plain buffer.
 */

import { backend } from '../../backend/select.js'
import { JAVASCRIPTCORE } from '../../platform/engine.js'
import { host } from '../../platform/host.js'
import { outOfRange } from '../../support/errors.js'
import { type Memory, type Region, regionOf } from '../region.js'
import { addBallast } from './ballast.js'

const PAGE_BYTES = 0x10000

/** The WebAssembly memories that this thread may still make, by what they are for. */
const budget = { arena: 1, defaultHeap: 1, heap: 2, value: 1, slab: 0 }

export type Purpose = keyof typeof budget

function wasmMemory(byteLength: number): Memory | undefined {
  const pages = Math.ceil(byteLength / PAGE_BYTES)
  try {
    return host.WebAssembly && new host.WebAssembly.Memory({ initial: pages, maximum: pages, shared: true })
  } catch {
    return undefined
  }
}

function plainMemory(byteLength: number): Memory | undefined {
  try {
    return new ((backend() !== 'local' && host.SharedArrayBuffer) || ArrayBuffer)(byteLength)
  } catch {
    return undefined
  }
}

/** Undefined once the budget is spent. A refusal costs several full collections, so it spends the budget too. */
export function budgetedMemory(byteLength: number, purpose: Purpose): Memory | undefined {
  if (backend() !== 'wasm' || budget[purpose] === 0 || (JAVASCRIPTCORE && purpose !== 'arena')) return undefined
  budget[purpose]--
  return wasmMemory(byteLength)
}

/** A zeroed memory of at least this size. */
export function newRegion(byteLength: number, purpose: Purpose): Region {
  const memory =
    budgetedMemory(byteLength, purpose) ??
    plainMemory(byteLength) ??
    // Browsers allow a larger WebAssembly memory than a buffer.
    (backend() === 'wasm' ? wasmMemory(byteLength) : undefined) ??
    outOfRange(`Could not allocate ${byteLength} bytes. Ask for fewer.`, 'ERR_OUT_OF_MEMORY')
  const region = regionOf(memory, 'The pool', true)
  addBallast(region, byteLength)
  return region
}
