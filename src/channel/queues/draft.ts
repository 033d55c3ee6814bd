/**
 * A message in private bytes, checked and ready for its slot. The unused end of a long text field is neither written nor
 * copied, so a message costs its own size, and not its layout's. Long ASCII goes from its string straight to the slot.
 * A draft is used again without zeroing, but only for the same channel, since its padding may keep earlier bytes.
 */

import { copyBytes } from '../../memory/bytes.js'
import { type Gap, Region } from '../../memory/region.js'
import { writeAscii } from '../../memory/units.js'

/** From this size on, a run is worth moving to the alignment of its slot: see `layout/values/text.ts`. */
const LONG_RUN = 512
const SLACK = 8

export class Draft {
  readonly region: Region
  readonly bytes: Uint8Array
  readonly gaps: Gap[] = []

  constructor(readonly size: number) {
    const buffer = new ArrayBuffer(size + SLACK)
    this.bytes = new Uint8Array(buffer)
    this.region = new Region(buffer)
    this.region.gaps = this.gaps
  }

  clear(): void {
    while (this.gaps.length > 0) this.gaps.pop()
  }

  copyTo(target: Region, at: number): void {
    const { gaps, size } = this
    let start = 0
    for (const gap of gaps) {
      const { text } = gap
      if (start < gap.start) this.#copyRun(start, gap.start, target, at)
      if (text !== '') writeAscii(target, at + gap.start, text)
      if (gap.start + text.length < gap.end) target.reach().setUint8(at + gap.start + text.length, 0)
      start = gap.end
    }
    if (start < size) this.#copyRun(start, size, target, at)
  }

  #copyRun(start: number, end: number, target: Region, at: number): void {
    // After each run comes the slack or a gap that is no shorter, so there is room.
    const shift = end - start < LONG_RUN ? 0 : at & 7
    if (shift !== 0) this.bytes.copyWithin(start + shift, start, end)
    copyBytes(this.region, start + shift, target, at + start, end - start, 'A message')
    // A send that is passed over copies again.
    if (shift !== 0) this.bytes.copyWithin(start, start + shift, end + shift)
  }
}
