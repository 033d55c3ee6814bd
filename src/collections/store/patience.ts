/**
 * How a writer waits for room that others have in their hands. It is only ever for a moment, so one that has stopped holds up nobody.
 *
 * Room is taken page by page, and many large drafts at once could all run out halfway. So the writer of one first says how much it
 * wants, and holds back while that does not fit beside what those before it want. That is only a hint. One whose patience runs out
 * forgets what those have said, so that a dead one is waited for only once.
 */

import { backOff, spinRounds } from '../../backend/spin.js'
import { wait } from '../../backend/wait/word.js'
import { canBlock } from '../../platform/host.js'
import { now } from '../../platform/surroundings.js'
import { NEVER_SET, TICKETS } from './plan.js'
import { TICKET, WANTED } from './sheets.js'
import type { Writer } from './writer.js'

/** In milliseconds, of which each pause takes about one. */
const LONGEST_WAIT = 100
const SPINS_PER_PAUSE = 200

/** Calls `ready` until it returns true or the patience has run out, and returns its last answer. */
export function waitUntil({ store }: Writer, patient: boolean, ready: () => boolean): boolean {
  const end = now() + LONGEST_WAIT
  const spins = spinRounds()
  for (let round = 0; !ready(); round++) {
    if (round >= spins + (patient ? LONGEST_WAIT : 0) || now() >= end) return false
    if (round < spins) backOff(round)
    else if (store.region.shared && canBlock()) wait(store.region, NEVER_SET, 0, 1)
    else for (let spin = 0; spin < SPINS_PER_PAUSE; spin++) backOff(spin)
  }
  return true
}

/** `words` is the size of the draft, and `room` how many there are for all. It lasts until the writer leaves. */
export function reserve(writer: Writer, words: number, room: number): void {
  const { store, sheets, sheet } = writer
  const ticket = store.words.add(TICKETS, 1)
  writer.hasReserved = true
  store.words.store(sheet + TICKET, ticket)
  store.words.store(sheet + WANTED, words)
  const all = Array.from({ length: sheets.highest }, (_, index) => sheets.sheetOf(index + 1))
  const earlier = (): number[] => all.filter((other) => ((ticket - store.words.load(other + TICKET)) | 0) > 0)
  const wanted = (): number => earlier().reduce((sum, other) => sum + store.words.load(other + WANTED), 0)
  if (waitUntil(writer, true, () => wanted() <= Math.max(room - words, 0))) return
  for (const other of earlier()) store.words.store(other + WANTED, 0)
}
