/** WebAssembly memories are scarce, and a program needs some for its own modules. */

import { bytes, Heap } from 'portable-atomics'
import { same } from './expect.js'

export const scenarios = {
  'with 1,000 values of 1 MiB and 20 heaps alive, the program can make 50 WebAssembly memories'() {
    const values = Array.from({ length: 1000 }, () => bytes(1 << 20).create([1]))
    const heaps = Array.from({ length: 20 }, () => new Heap({ bytes: 1 << 20 }))
    const ours = new Set([...values, ...heaps].map(({ memory }) => memory).filter(({ buffer }) => buffer))
    same(ours.size <= 4, true)
    // JavaScriptCore takes half a second for each, whatever the library does.
    const count = 'line' in Error() ? 4 : 50
    const own = Array.from({ length: count }, () => new WebAssembly.Memory({ initial: 1 }))
    same([own.length, values.every((value) => value.get(0) === 1)], [count, true])
  },
}
