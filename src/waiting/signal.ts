/**
 * Where threads sleep until some other state changes. Every lock and channel waits through one of these, so their own
 * protocols need only a way to try, and to call `notify` after each change that could let a waiter on.
 *
 * One 32-bit word: its lowest bit says that somebody may be asleep, and the others count wake-ups.
 *
 * Why no wake-up is lost. A waiter sets the bit, tries once more, and sleeps only if the word is still as it left it.
 * A notifier changes the state, then loads the word. All four accesses are sequentially consistent, so either that last
 * try sees the change, or the notifier sees the bit, changes the word and wakes the sleepers.
 *
 * All of them are woken, and those that lose the race sleep again. Waking one would be cheaper in a crowd, but that one
 * may have just timed out, been killed, or be an async waiter whose thread is blocked, and the wake-up would die with it.
 * Channels have crowds and a backstop, so `selectable.ts` wakes fewer there.
 */

import { openI32 } from '../backend/generated/integer-port-i32.js'
import type { IntegerPort } from '../backend/port.js'
import { notify } from '../backend/wait/word.js'
import type { Access } from '../memory/access.js'
import { backstop } from '../platform/surroundings.js'

const ASLEEP = 1
/** How long a killed thread can keep asleep those whom it was about to wake. */
export const PATIENCE = 250

/** The patience of a signal whose waiters may not depend on any one thread. */
export const patienceOn = ({ region }: Access): number => (region.shared ? backstop(PATIENCE) : Infinity)

export class Signal {
  readonly words: IntegerPort<number>
  /** Whether each change lets all its waiters on. */
  declare readonly isForAll?: boolean

  /** `at` counts words. A sleeper looks again after `patience` milliseconds, in case its notifier was killed. */
  constructor(
    readonly access: Access,
    readonly at: number,
    public patience = Infinity,
  ) {
    this.words = access.port(openI32)
  }

  /** Announces a sleeper, and returns the value to sleep on. */
  arm(): number {
    return this.words.or(this.at, ASLEEP) | ASLEEP
  }

  /** False until somebody has waited on it. */
  get isUsed(): boolean {
    return this.words.load(this.at) !== 0
  }

  /** Whether the engine may go on waiting on it for a moment after its last waiter has gone. Not if its memory can be freed. */
  get mayLinger(): boolean {
    return false
  }

  /** One load, unless somebody sleeps. */
  notify(): void {
    const seen = this.words.load(this.at)
    if (seen & ASLEEP) this.wake(seen)
  }

  /** Also for sleepers whose notifier was killed after it had changed the word. */
  notifySurely(): void {
    this.change()
    this.wakeAll()
  }

  /** Like `notify`, and returns how many sleepers it has woken. */
  ring(): number {
    const seen = this.words.load(this.at)
    const isMine = (seen & ASLEEP) !== 0 && this.words.compareAndSet(this.at, seen, (seen + 1) | 0)
    return isMine ? notify(this.access.region, this.at, 4, Infinity) : 0
  }

  /** Keeps those from sleeping who have armed it, and leaves it armed. */
  protected change(): void {
    this.words.add(this.at, 2)
  }

  wakeAll(): void {
    notify(this.access.region, this.at, 4, Infinity)
  }

  // Not a private method, whose check would make `notify` too long to be inlined.
  wake(seen: number): void {
    // If this fails, another notifier wakes the same sleepers, and any later one sees the change before it sleeps.
    if (this.words.compareAndSet(this.at, seen, (seen + 1) | 0)) this.wakeAll()
  }
}
