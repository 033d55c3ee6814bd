/**
 * How a thread blocks on several signals at once, which the engine cannot do. Each thing that can be selected names a doorbell:
 * a signal that its maker had from the first such thing that it made or received. So those of one program nearly always share
 * one. A word after the thing's own signal says that it has been selected, and from then on whoever wakes that signal rings.
 *
 * Why no wake-up is lost. The selector sets those words, arms the doorbell, arms each signal, tries once more, and sleeps on the
 * doorbell. By the argument of `signal.ts`, a change that this try misses makes someone wake one of the signals. That comes
 * after it was armed, so the waker finds the word set and the doorbell armed.
 *
 * Where the doorbells differ, the selector sleeps on the first, and looks at the others every few milliseconds.
 */

import { sameMemory } from '../backend/port.js'
import type { Access, Place } from '../memory/access.js'
import { remember } from '../memory/identity.js'
import { allocate } from '../memory/pool/pool.js'
import { checkReference, type MemoryReference, referTo, regionFrom } from '../memory/revival.js'
import { perSurroundings } from '../platform/surroundings.js'
import { patienceOn, Signal } from './signal.js'

/** A doorbell as it travels in a parcel. */
export interface DoorbellReference extends MemoryReference {
  readonly byteOffset: number
}

const POLLING = 4

interface Selecting {
  doorbell: Place | undefined
  /** The state of a small generator, for the order of tries. A counter could fall in step with a program's own loops. */
  chance: number
}

/** What this thread keeps for `select`. */
export const selecting = /* @__PURE__ */ perSurroundings((): Selecting => ({ doorbell: undefined, chance: 0 }))

export function ownDoorbell(): Place {
  const own = selecting()
  own.doorbell ??= allocate(4)
  return own.doorbell
}

export function referToDoorbell({ access: { region }, byteOffset }: Place): DoorbellReference {
  return { ...referTo(region), byteOffset }
}

export function arrivingDoorbell(reference: DoorbellReference): Place {
  checkReference(reference)
  const region = regionFrom(reference)
  const doorbell = region.place(reference.byteOffset, 4, 4, 'revive')
  remember(region)
  selecting().doorbell ??= doorbell
  return doorbell
}

/** A signal of two words. */
export class SelectableSignal extends Signal {
  constructor(
    access: Access,
    at: number,
    readonly doorbell: Place,
  ) {
    super(access, at, patienceOn(access))
  }

  override wakeAll(): void {
    super.wakeAll()
    if (this.words.load(this.at + 1) !== 0) new Signal(this.doorbell.access, this.doorbell.byteOffset / 4).notify()
  }
}

const sameDoorbell = (a: Place, b: Place): boolean =>
  a.byteOffset === b.byteOffset && sameMemory(a.access.region, b.access.region)

export class Selection extends Signal {
  constructor(readonly signals: readonly SelectableSignal[]) {
    const { doorbell } = signals[0] as SelectableSignal
    const together = signals.every((signal) => sameDoorbell(signal.doorbell, doorbell))
    super(doorbell.access, doorbell.byteOffset / 4, together ? patienceOn(doorbell.access) : POLLING)
  }

  override arm(): number {
    for (const { words, at } of this.signals) if (words.load(at + 1) === 0) words.store(at + 1, 1)
    const seen = super.arm()
    for (const signal of this.signals) signal.arm()
    return seen
  }
}
