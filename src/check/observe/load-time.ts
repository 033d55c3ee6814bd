/** Finds values made while the model's module loaded. Each thread has its own, so sharing one would seem never to fail. */

import { AtomicU8 } from '../../index.js'

export type Guard = (buffer: object, at: number) => void

/** The guard throws for the pooled bytes that `load` took. */
export async function guardLoading<Loaded>(load: () => Promise<Loaded>): Promise<[Loaded, Guard]> {
  const before = new AtomicU8()
  const loaded = await load()
  const after = new AtomicU8()
  const end = after.memory === before.memory ? after.byteOffset : Infinity
  const { memory, byteOffset } = before
  const guard: Guard = (buffer, at) => {
    if (buffer !== memory || at <= byteOffset || at >= end) return
    throw new Error('This value was made when the module loaded, so each thread has its own. Make it in setup.')
  }
  return [loaded, guard]
}
