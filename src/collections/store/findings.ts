/** What is made of a reader's find: its annex, its heading, and what a later change expects to replace. */

import { giveBack, type Scratch } from '../../memory/scratch.js'
import type { Heading } from './drafts.js'
import { ANNEX_WORDS, TAG_WORDS } from './format.js'
import type { Key } from './key.js'
import type { Found } from './reader.js'

/** An entry as a read has seen it, for a change that may replace only that. */
export interface Expected {
  readonly entry: number
  readonly birth: number
  /** With this, an entry that has the same label and bytes will do too. A cache may have moved it. */
  readonly content?: Content
}

export interface Content {
  readonly label: number
  readonly payloadBytes: number
  readonly copy: Scratch
}

/** What a change that runs the user's code starts from. Its copy goes back to the pool by `letGo`. */
export interface Held extends Expected {
  /** Where the value starts in its payload. */
  readonly start: number
  readonly heading: Heading | undefined
}

export const NOTHING_HELD: Held = { entry: 0, birth: 0, start: 0, heading: undefined }

export function letGo({ content }: Held): void {
  if (content) giveBack(content.copy)
}

export const ANY: Expected = { entry: -1, birth: 0 }
export const ABSENT: Expected = { entry: 0, birth: 0 }

/** The annex of what was found, which lies behind `keyWords`. It is good for as long as its copy is. */
export function annexOf({ annexed, copy }: Found, keyWords: number): Int32Array | undefined {
  if (!annexed) return undefined
  const { ints } = copy as Scratch
  return ints.subarray(keyWords, keyWords + ANNEX_WORDS + TAG_WORDS * (ints[keyWords] as number))
}

export const identityOf = ({ entry, birth }: Found): Expected => (entry === 0 ? ABSENT : { entry, birth })

/** For an entry that takes the place of what was found, and keeps its label and its annex. */
export const headingOf = (found: Found, key: Key): Heading => ({
  label: found.label,
  annex: annexOf(found, key.count)?.slice(),
  valueless: found.valueless,
})

export function release(found: Found): void {
  if (found.entry !== 0 && found.copy) giveBack(found.copy)
  found.copy = undefined
}
