/**
 * A sequence lock, for values wider than one atomic access. `kernel/wide.wat` runs the same protocol.
 *
 * Two 64-bit words:
 * - the stamp is even while the lock is free. A writer makes it odd by compare-exchange, writes the data, and stores
 *   the next even number.
 * - the request is not 0 while a reader asks the writers to stand back. It affects progress alone, never correctness.
 *
 * Why it is right under the ECMAScript memory model. Every access to the stamp and to the data is atomic, and every
 * backend uses the same width for it, so all of them fall into one total order that agrees with each thread's program
 * order. (With plain data accesses a reader could see a later write and still pass its second check: the model has no
 * fence that would forbid it.) In that order, only one compare-exchange can take the stamp from a given even value,
 * so writers exclude each other and all data stores lie where the stamp is odd. A reader that loads the same even stamp
 * before and after the data therefore has no data store between its loads, and has read what one writer left.
 *
 * Wrapping. The stamp counts modulo 2^64, which keeps its parity, and is only ever compared for equality. To fool a
 * reader it would have to go all the way round within one read: 2^63 writes, or 290 years at one a nanosecond.
 *
 * Progress. A reader whose first attempts fail raises the request. Each writer looks at it before it competes for the
 * lock, and waits until it drops, so each completes at most one more write. That wait is bounded, since the reader
 * may be dead; a live one raises the request again, and keeps changing it during a long read. Readers never hold the lock. Nobody calls `Atomics.wait`.
 *
 * Death. A thread killed in the JavaScript critical section leaves the stamp odd, and perhaps half a value. So there the odd stamp
 * has the holder's id in its high bits, by which recovery frees it. Without that, the others throw once the stamp has stood still
 * for `ABANDONED_AFTER` milliseconds. A killed reader leaves nothing that lasts.
 */

import { now } from '../platform/surroundings.js'
import { fail } from '../support/errors.js'
import { type IntegerPort, type Store, threadIn } from './port.js'
import { backOff } from './spin.js'

const ABANDONED_AFTER = 5000
/** Or after so many rounds in which the clock has stood still, which take a second or more. */
const MOST_UNTIMED_ROUNDS = 2 ** 23
/** Rounds of back-off for which a writer honours a request. */
const PATIENCE = 24
/** Failed attempts after which a reader raises the request. */
const POLITE_ATTEMPTS = 2

// A thread waits for one lock at a time, so one record serves all of them.
let stalledStamp = 0n
let stalledFor = 0
let lastLook = 0
let untimedRounds = 0

/**
 * Called after each failed round, with the stamp that was seen and the number of rounds before it.
 * @throws once a holder has not moved for `ABANDONED_AFTER`.
 */
export function watchHolder(stamp: bigint, round: number): void {
  const time = now()
  // A long gap is this thread's own (a debugger, a suspended machine), and is no evidence against the holder.
  const gap = Math.min(Math.max(time - lastLook, 0), 250)
  const stalled = round > 0 && stamp === stalledStamp
  stalledFor = stalled ? stalledFor + gap : 0
  untimedRounds = stalled && gap === 0 ? untimedRounds + 1 : 0
  stalledStamp = stamp
  lastLook = time
  if (stalledFor >= ABANDONED_AFTER || untimedRounds > MOST_UNTIMED_ROUNDS) {
    fail(
      'ERR_LOCK_ABANDONED',
      `A value's lock has been held for ${ABANDONED_AFTER} ms: a thread was probably killed while writing it, and ` +
        'it may be torn. Make a new value, and let workers finish rather than terminating them.',
    )
  }
}

/** The bits of a stamp that a holder leaves as they are. */
const COUNT = 0x3ffffffffn
/** The top bit, which no stamp reaches by counting, and a thread's id. */
const nameOf = (thread: number): bigint => (0x20000000n + BigInt(thread)) * (COUNT + 1n)

/** What this thread puts into the stamps of a memory. A region keeps it as it does a port. */
export const openName = (store: Store): bigint => nameOf(threadIn(store)) + 1n

function standBack(words: IntegerPort<bigint>, at: number): void {
  for (let round = 0, request = words.load(at); request !== 0n; round++) {
    if (round === PATIENCE && words.compareAndSet(at, request, 0n)) return
    backOff(round)
    const latest = words.load(at)
    if (latest !== request || round === PATIENCE) round = 0
    request = latest
  }
}

/** Takes the lock whose stamp is at `at`. `ownName` comes from `openName`. Returns the token for `endWrite`. */
export function beginWrite(words: IntegerPort<bigint>, at: number, ownName: bigint): bigint {
  if (words.load(at + 1) !== 0n) standBack(words, at + 1)
  for (let round = 0; ; round++) {
    const stamp = words.load(at)
    if ((stamp & 1n) === 0n && words.compareAndSet(at, stamp, (stamp & COUNT) | ownName)) return stamp
    watchHolder(stamp, round)
    backOff(round)
  }
}

export function endWrite(words: IntegerPort<bigint>, at: number, stamp: bigint): void {
  words.store(at, BigInt.asUintN(64, stamp + 2n))
}

/** Frees the lock if the dead thread holds it, and returns whether it did. */
export function recoverWrite(words: IntegerPort<bigint>, at: number, deadThread: number): boolean {
  const stamp = words.load(at)
  const count = stamp & COUNT
  return (count & 1n) === 1n && stamp - count === nameOf(deadThread) && words.compareAndSet(at, stamp, count + 1n)
}

/** Repeats `read` until no writer came between. It must load atomically, and tolerate a mixture of two values. */
export function readStable<Value>(words: IntegerPort<bigint>, at: number, read: (asking: boolean) => Value): Value {
  for (let round = 0; ; round++) {
    const asking = round >= POLITE_ATTEMPTS
    if (asking) words.store(at + 1, 1n)
    const stamp = words.load(at)
    if ((stamp & 1n) === 0n) {
      const value = read(asking)
      if (words.load(at) === stamp) {
        if (asking) words.store(at + 1, 0n)
        return value
      }
    }
    watchHolder(stamp, round)
    // Short, so that the next attempt falls within the writers' patience.
    backOff(Math.min(round, 3))
  }
}
