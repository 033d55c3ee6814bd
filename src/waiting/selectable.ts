/**
 * The signals of channels and tokens. They can be selected, and those of a channel do not wake a crowd for one message.
 *
 * State. After the signal's own word come one that says how it is waited on, and a bit for each bell of its doorbell.
 *
 * Why no selector's wake-up is lost. It arms its bell. Then for each signal it sets SELECTED and its bit, and arms that. It tries once more,
 * and sleeps on the bell. By the argument of `signal.ts`, a change that this try misses makes someone wake one of the signals. That comes after
 * it was armed, so the waker finds the bit, unless another has cleared it. Whoever clears a bit then rings, and finds the bell armed.
 *
 * Crowds. A waker that has woken more than a few sets CROWDED. From then on each change wakes only some and leaves the signal armed, until
 * one finds fewer asleep than that, and wakes as usual. So every change wakes all or several. One of those that leaves something for
 * the next, as a select does that takes another case, notifies again. If they all have just given up, died or blocked their event loops, the
 * others look again at their next wake-up or their backstop.
 *
 * Where the doorbells of its signals differ, a selector sleeps on the first, and looks at the others now and then.
 */

import { notify } from '../backend/wait/word.js'
import type { Access, Place } from '../memory/access.js'
import { bellAt, BELLS, ownBell, sameDoorbell } from './doorbell.js'
import { patienceOn, Signal } from './signal.js'

/** Words, counted from the signal's own. */
const MODE = 1
const BELL_BITS = 2
export const SELECTABLE_WORDS = BELL_BITS + BELLS / 32

const SELECTED = 1
const CROWDED = 2
const FEW = 8
const SOME = 4
/** In milliseconds. A selector that has to look does so ever less often. */
const [FIRST_LOOK, LAST_LOOK] = [0.5, 16]

export class SelectableSignal extends Signal {
  /** With `isForAll`, a change lets every waiter on, as a cancellation does. */
  constructor(
    access: Access,
    at: number,
    readonly doorbell: Place,
    override readonly isForAll = false,
  ) {
    super(access, at, patienceOn(access))
  }

  /** In a crowd, a wait that nobody wants could take the place of one that somebody does. */
  override get mayLinger(): boolean {
    return !this.isCrowded
  }

  get isCrowded(): boolean {
    return (this.words.load(this.at + MODE) & CROWDED) !== 0
  }

  override wake(seen: number): void {
    if (this.isCrowded) {
      // One who is just going to sleep must find the word changed.
      this.change()
      if (this.#wakeUpTo(SOME) >= SOME) return
      this.words.and(this.at + MODE, ~CROWDED)
      this.notify()
    } else super.wake(seen)
  }

  override wakeAll(): void {
    if (this.#wakeUpTo(Infinity) > FEW && !this.isForAll) this.words.or(this.at + MODE, CROWDED)
  }

  /** Has the next wake-up ring this bell. */
  enlist(bell: number): void {
    const { words, at } = this
    if ((words.load(at + MODE) & SELECTED) === 0) words.or(at + MODE, SELECTED)
    const bitsAt = at + BELL_BITS + (bell >> 5)
    if ((words.load(bitsAt) & (1 << bell)) === 0) words.or(bitsAt, 1 << bell)
  }

  /** In a crowd, a bell that rang in vain would count as a waiter. Another thread may have the same bell, and is rung so that it enlists again. */
  withdraw(bell: number): void {
    if (!this.isCrowded) return
    this.words.and(this.at + BELL_BITS + (bell >> 5), ~(1 << bell))
    bellAt(this.doorbell, bell).ring()
  }

  /** Returns how many it has woken. */
  #wakeUpTo(most: number): number {
    const { words, at } = this
    let woken = notify(this.access.region, at, 4, most)
    if (woken === most || (words.load(at + MODE) & SELECTED) === 0) return woken
    for (let index = 0; index < BELLS / 32 && woken < most; index++) {
      for (let bits = words.load(at + BELL_BITS + index); bits !== 0 && woken < most; bits &= bits - 1) {
        const bit = bits & -bits
        words.and(at + BELL_BITS + index, ~bit)
        woken += bellAt(this.doorbell, 32 * index + 31 - Math.clz32(bit)).ring()
      }
    }
    return woken
  }
}

/** This thread's bell, as a signal that wakes with any of these. */
export class Selection extends Signal {
  readonly #bell: number
  readonly #isWhole: boolean
  #nextLook = FIRST_LOOK

  constructor(readonly signals: readonly SelectableSignal[]) {
    const { doorbell } = signals[0] as SelectableSignal
    const bell = ownBell(doorbell.access)
    super(doorbell.access, doorbell.byteOffset / 4 + bell, patienceOn(doorbell.access))
    this.#bell = bell
    this.#isWhole = signals.every((signal) => sameDoorbell(signal.doorbell, doorbell))
  }

  override arm(): number {
    const seen = super.arm()
    for (const signal of this.signals) {
      signal.enlist(this.#bell)
      signal.arm()
    }
    if (!this.#isWhole) {
      this.patience = this.#nextLook
      this.#nextLook = Math.min(1.25 * this.#nextLook, LAST_LOOK)
    }
    return seen
  }

  end(): void {
    for (const signal of this.signals) signal.withdraw(this.#bell)
  }
}
