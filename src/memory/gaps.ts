/**
 * A message in private bytes leaves a gap for each long text, which then goes from its string straight to where the message
 * is copied. The unused end of a long text field is a gap too, so a message costs its own size, and not its layout's.
 */

import { copyBytes } from './bytes.js'
import type { Gap, Region } from './region.js'
import type { Scratch } from './scratch.js'
import { writeAscii, writeUnits } from './units.js'

/** From this size on, a run is worth moving to the alignment of its target, since V8 otherwise copies shared bytes one by one. */
const LONG_RUN = 512
/** The room that such a move needs after the run. No gap is shorter. */
export const SLACK = 8

/** Writes what a gap stands for, in the message that lies at `at`. */
export function fillGap({ start, end, text, coding }: Gap, target: Region, at: number): void {
  if (coding !== 'ascii') return writeUnits(target, at + start, text, coding === 'utf16')
  if (text !== '') writeAscii(target, at + start, text)
  if (start + text.length < end) target.reach().setUint8(at + start + text.length, 0)
}

function copyRun({ region, bytes }: Scratch, start: number, end: number, target: Region, at: number): void {
  const shift = end - start < LONG_RUN ? 0 : at & 7
  if (shift !== 0) bytes.copyWithin(start + shift, start, end)
  copyBytes(region, start + shift, target, at + start, end - start, 'A message')
  // A send that is passed over copies again.
  if (shift !== 0) bytes.copyWithin(start, start + shift, end + shift)
}

/** Copies a message of `size` bytes. Unless `at` is a multiple of 8, its scratch must have `SLACK` more. */
export function copyWithGaps(message: Scratch, size: number, gaps: readonly Gap[], target: Region, at: number): void {
  let start = 0
  for (const gap of gaps) {
    if (start < gap.start) copyRun(message, start, gap.start, target, at)
    fillGap(gap, target, at)
    start = gap.end
  }
  if (start < size) copyRun(message, start, size, target, at)
}
