/** Finds values made while the model's module loaded. Each thread has its own, so sharing one would seem never to fail. */

import { AtomicU8 } from '../../index.js'

export type WasLoaded = (buffer: object, at: number) => boolean

/** While the module loads: the buffers that its values lie in. */
let loading: Set<object> | undefined

/** Called for each shared buffer that this thread makes. */
export function noteBuffer(buffer: object): void {
  loading?.add(buffer)
}

/** Also gives a test for the bytes that `load` took. */
export async function watchLoading<Loaded>(load: () => Promise<Loaded>): Promise<[Loaded, WasLoaded]> {
  const before = new AtomicU8()
  const buffers = new Set<object>([before.memory])
  loading = buffers
  const loaded = await load()
  loading = undefined
  const after = new AtomicU8()
  // The first slab and the last also hold other values.
  const wasLoaded: WasLoaded = (buffer, at) =>
    buffers.has(buffer) &&
    !(buffer === before.memory && at <= before.byteOffset) &&
    !(buffer === after.memory && at >= after.byteOffset)
  return [loaded, wasLoaded]
}
