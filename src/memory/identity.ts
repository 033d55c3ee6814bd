/**
 * Recognises a memory that arrives again. Each message brings a new object for it, and an instance of each kernel per
 * message would be slow to make and slow to call. So a shared memory has an id, and each thread keeps one object per id.
 *
 * Copies of the package keep one register between them: one may share a handle of the other, which must still
 * recognise its heap when that comes back.
 */

import { perThread, uniqueId } from '../platform/host.js'
import { type Memory, type Region, regionOf } from './region.js'

type Register = readonly [ids: WeakMap<Memory, string>, memories: Map<string, WeakRef<Memory>>]

let register: Register | undefined
let sweepAt = 64

const open = (): Register => (register ??= perThread<Register>('memories', () => [new WeakMap(), new Map()]))

function remember(id: string, memory: Memory): string {
  const [ids, memories] = open()
  if (!ids.has(memory)) ids.set(memory, id)
  if (typeof WeakRef !== 'undefined') memories.set(id, new WeakRef(memory))
  if (memories.size >= sweepAt) {
    for (const [key, reference] of memories) if (!reference.deref()) memories.delete(key)
    sweepAt = 2 * memories.size + 64
  }
  return id
}

export const idOf = ({ memory }: Region): string => open()[0].get(memory) ?? remember(uniqueId(), memory)

export function regionById(id: string, memory: Memory): Region {
  const known = open()[1].get(id)?.deref()
  if (!known) remember(id, memory)
  return regionOf(known ?? memory, 'revive')
}
