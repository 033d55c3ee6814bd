import { model } from 'portable-atomics/check'

const { RingBuffer } = await import(new URL(import.meta.url).searchParams.get('source'))

export default model({
  setup: () => RingBuffer.getStorageForCapacity(2, Uint8Array),
  threads: [
    (storage) => {
      const ring = new RingBuffer(storage, Uint8Array)
      for (const n of [1, 2, 3]) ring.push(Uint8Array.of(n))
    },
    (storage) => {
      const ring = new RingBuffer(storage, Uint8Array)
      const into = new Uint8Array(1)
      return [1, 2, 3].flatMap(() => (ring.pop(into) === 1 ? [into[0]] : []))
    },
  ],
  after: (_, [, received]) => received.join(),
})
