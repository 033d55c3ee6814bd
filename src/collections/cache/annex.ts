/** What a cache keeps between a key and its value, if the entry needs it: a count of tags, until when it is fresh, an id, and those tags. */

import { ANNEX_WORDS, TAG_WORDS } from '../store/format.js'

const double = /* @__PURE__ */ new Float64Array(1)
const halves = /* @__PURE__ */ (() => new Int32Array(double.buffer))()

export function doubleAt(annex: Int32Array, at: number): number {
  halves[0] = annex[at] as number
  halves[1] = annex[at + 1] as number
  return double[0] as number
}

export function setDoubleAt(annex: Int32Array, at: number, value: number): void {
  double[0] = value
  annex.set(halves, at)
}

/** From then on only `fetch` may give the value. Without a time of staleness it is `Infinity`, and the label alone counts. */
export const freshUntil = (annex: Int32Array | undefined): number => (annex ? doubleAt(annex, 1) : Infinity)

/** It tells a value that can be stale from every other, however alike they are. Other entries have 0. */
export const idIn = (annex: Int32Array | undefined): number => (annex ? doubleAt(annex, 3) : 0)

export function newAnnex(tags: number): Int32Array {
  const annex = new Int32Array(ANNEX_WORDS + TAG_WORDS * tags)
  annex[0] = tags
  setDoubleAt(annex, 1, Infinity)
  return annex
}

/** A copy, or none where that would say nothing. */
export function withFreshness(annex: Int32Array | undefined, until: number, id = 0): Int32Array | undefined {
  if (until === Infinity && !annex?.[0]) return undefined
  const copy = annex?.slice() ?? newAnnex(0)
  setDoubleAt(copy, 1, until)
  setDoubleAt(copy, 3, id)
  return copy
}
