/** For each kind of handle, how to attach to it again. The counterpart of each class's `_pack`. */

import { atomicArrayClasses, atomicClasses, AtomicPtr } from '../atomic/generated/index.js'
import { ShardedCounter } from '../atomic/sharded-counter.js'
import { CACHE_LINE } from '../memory/pool.js'
import type { Region } from '../memory/region.js'

type Reviver = (region: Region, byteOffset: number, details: unknown) => object

function makeRevivers(): Map<string, Reviver> {
  const revivers = new Map<string, Reviver>()
  for (const [kind, Class] of Object.entries(atomicClasses())) {
    revivers.set(kind, (region, at) => Class.view(region.memory, at))
  }
  for (const [kind, Class] of Object.entries(atomicArrayClasses())) {
    revivers.set(kind, (region, at, details) => {
      const { length, padded } = details as { length: number; padded: boolean }
      return Class.view(region.memory, at, length, { padded })
    })
  }
  revivers.set('AtomicPtr', (region, at, step) => AtomicPtr.view(region.memory, at, { byteLength: step as number }))
  revivers.set('ShardedCounter', (region, at, shards) => {
    return new ShardedCounter({ shards: shards as number }, (size) => region.place(at, size, CACHE_LINE, 'revive'))
  })
  return revivers
}

let revivers: Map<string, Reviver> | undefined

export function reviverOf(kind: string): Reviver | undefined {
  return (revivers ??= makeRevivers()).get(kind)
}
