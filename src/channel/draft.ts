/**
 * A message in private bytes, checked and ready for its slot. Every field is written, so the bytes need no zeroing, and the
 * unused end of a long text field is neither written nor copied. So a message costs its own size, and not its layout's.
 */

import { copyBytes } from '../memory/bytes.js'
import { Region } from '../memory/region.js'

const LEAST_BYTES = 4096
const MOST_KEPT = 0x100000
/** From this size on, a run is worth moving to the alignment of its slot: see `layout/values/text.ts`. */
const LONG_RUN = 512
const SLACK = 8

let spare: Draft | undefined

export class Draft {
  readonly region: Region
  readonly bytes: Uint8Array
  readonly gaps: number[] = []

  constructor(readonly room: number) {
    const buffer = new ArrayBuffer(room + SLACK)
    this.bytes = new Uint8Array(buffer)
    this.region = new Region(buffer)
    this.region.gaps = this.gaps
  }

  /** A getter of the message may send another meanwhile, so each use takes its own. */
  static take(size: number): Draft {
    const draft = spare
    if (!draft || draft.room < size) return new Draft(Math.max(size, LEAST_BYTES))
    spare = undefined
    while (draft.gaps.length > 0) draft.gaps.pop()
    return draft
  }

  giveBack(): void {
    if (this.room <= MOST_KEPT && this.room > (spare?.room ?? 0)) spare = this
  }

  /** The same message, in no more than twice its layout's size. This draft is then spent. */
  shrunk(size: number): Draft {
    if (this.room <= 2 * size) return this
    const small = new Draft(size)
    this.moveTo(small.region, 0, size)
    this.giveBack()
    return small
  }

  /** This draft is then spent. */
  moveTo(target: Region, at: number, size: number): void {
    const { gaps } = this
    let start = 0
    for (let index = 0; index < gaps.length; index += 2) {
      this.#moveRun(start, gaps[index] as number, target, at)
      start = gaps[index + 1] as number
    }
    if (start < size) this.#moveRun(start, size, target, at)
  }

  #moveRun(start: number, end: number, target: Region, at: number): void {
    // After each run comes a gap or the slack, so there is room.
    const shift = end - start < LONG_RUN ? 0 : at & 7
    if (shift !== 0) this.bytes.copyWithin(start + shift, start, end)
    copyBytes(this.region, start + shift, target, at + start, end - start, 'A message')
  }
}
