import * as library from 'portable-atomics'
import { compare } from './compare.js'

const BARE = { I8: Int8Array, U8: Uint8Array, I16: Int16Array, U16: Uint16Array, I32: Int32Array, U32: Uint32Array }

/** Compares the basic operations of each type, scalar and array, with the bare `Atomics` call. */
export async function compareIntegers(
  types: (keyof typeof BARE)[],
  targetOf: (type: string, operation: string) => number | undefined,
): Promise<void> {
  for (const type of types) {
    const { loopsFor } = (await import(`./integer-loops.js?${type}`)) as typeof import('./integer-loops.js')
    const one = new library[`Atomic${type}`]() as library.AtomicI32
    const many = new library[`Atomic${type}Array`](16) as library.AtomicI32Array
    const bare = new (BARE[type] as Int32ArrayConstructor)(new SharedArrayBuffer(64))
    for (const [operation, [scalar, array, baseline]] of Object.entries(loopsFor(one, many, bare))) {
      one.store(0)
      many.fill(0)
      bare.fill(0)
      const target = targetOf(type, operation)
      await compare({ name: `Atomic${type}.${operation}`, ours: scalar, baseline, target })
      await compare({ name: `Atomic${type}Array.${operation}`, ours: array, baseline, target })
    }
  }
}
