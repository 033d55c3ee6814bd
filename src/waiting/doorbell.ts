/**
 * Where a thread sleeps while it blocks on several signals, which the engine cannot do. A doorbell is a row of signals, its bells, and
 * each thread has one of those. Each thing that can be selected names a doorbell, so that all who can change it can also ring.
 *
 * On Node, Bun and Deno a thread passes its doorbell to the workers that it starts, from the moment it has loaded the library. Any other
 * thread takes the first that it makes or receives.
 */

import { sameMemory, threadIn } from '../backend/port.js'
import { backend } from '../backend/select.js'
import { type Access, Place } from '../memory/access.js'
import { allocate } from '../memory/pool/pool.js'
import { isMemory } from '../memory/region.js'
import { placeFrom, type PlaceReference, regionFrom } from '../memory/revival.js'
import { heirloom } from '../platform/heirloom.js'
import { host } from '../platform/host.js'
import { perSurroundings } from '../platform/surroundings.js'
import { Signal } from './signal.js'

/** Threads beyond that many share bells, and then wake each other in vain. */
export const BELLS = 128
/** Four for each. Not by a product, which would keep a bundler from dropping what is made from it. */
const DOORBELL_BYTES = 512

/** At once, since a worker may start before this thread has made anything. A bundle without channels and tokens drops it. */
const inherited = /* @__PURE__ */ heirloom('doorbell.128', DOORBELL_BYTES)

interface Selecting {
  doorbell: Place | undefined
  /** The state of a small generator, for the order of tries. A counter could fall in step with a program's own loops. */
  chance: number
}

/** What this thread keeps for `select`. Other surroundings are another program, which inherits nothing. */
export const selecting = /* @__PURE__ */ perSurroundings((within): Selecting => {
  const isHeir = !within && backend() !== 'local' && !!host.Atomics && isMemory(inherited?.memory)
  return { doorbell: isHeir ? new Place(regionFrom(inherited), 0) : undefined, chance: 0 }
})

export function ownDoorbell(): Place {
  const own = selecting()
  own.doorbell ??= allocate(DOORBELL_BYTES)
  return own.doorbell
}

export function arrivingDoorbell(reference: PlaceReference): Place {
  const doorbell = placeFrom(reference, DOORBELL_BYTES, 4)
  selecting().doorbell ??= doorbell
  return doorbell
}

export const sameDoorbell = (a: Place, b: Place): boolean =>
  a.byteOffset === b.byteOffset && sameMemory(a.access.region, b.access.region)

/** The number of this thread's bell. */
export const ownBell = (access: Access): number => threadIn(access) % BELLS

export const bellAt = ({ access, byteOffset }: Place, bell: number): Signal => new Signal(access, byteOffset / 4 + bell)
