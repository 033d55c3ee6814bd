/** Finds values made while the model's module loaded. Each thread has its own, so sharing one would seem never to fail. */

import { AtomicU8 } from '../../index.js'

export type Guard = (buffer: object, at: number) => void

/** While the module loads: the buffers that its values lie in. */
let loading: Set<object> | undefined

/** Called for each `DataView` on shared memory, of which every region makes one. */
export function noteBuffer(buffer: object): void {
  loading?.add(buffer)
}

/** The guard throws for the bytes that `load` took. */
export async function guardLoading<Loaded>(load: () => Promise<Loaded>): Promise<[Loaded, Guard]> {
  const before = new AtomicU8()
  const buffers = new Set<object>([before.memory])
  loading = buffers
  const loaded = await load()
  loading = undefined
  const after = new AtomicU8()
  const guard: Guard = (buffer, at) => {
    if (!buffers.has(buffer)) return
    // The first slab and the last also hold other values.
    if (buffer === before.memory && at <= before.byteOffset) return
    if (buffer === after.memory && at >= after.byteOffset) return
    throw new Error('This value was made when the module loaded, so each thread has its own. Make it in setup.')
  }
  return [loaded, guard]
}
