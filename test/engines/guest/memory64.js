import { AtomicU32, AtomicU32Array } from 'portable-atomics'
import { fails, same } from './expect.js'

export const scenarios = {
  async 'a shared 64-bit memory can be viewed, also where it has grown'() {
    const memory = new WebAssembly.Memory({ address: 'i64', initial: 1n, maximum: 2n, shared: true })
    same(AtomicU32Array.view(memory).length, 0x4000)
    await fails('ERR_OUT_OF_BOUNDS', () => AtomicU32.view(memory, 0x10000))
    memory.grow(1n)
    AtomicU32.view(memory, 0x10000).store(7)
    same(new Uint32Array(memory.buffer)[0x4000], 7)
  },
}
