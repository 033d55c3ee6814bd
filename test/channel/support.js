import { discard, share } from 'portable-atomics'

/** The shared words of a channel, as `src/channel/queue.ts` lays them out, to preset and to watch. */
export function wordsOf(end, stride = 8) {
  const parcel = share(end)
  discard(parcel)
  const [{ memory, byteOffset }] = parcel.nodes
  const { capacity } = end
  const words = new Int32Array(memory.buffer ?? memory, byteOffset, 48 + (capacity * stride) / 4)
  const stampAt = (slot) => 48 + (slot * stride) / 4
  return {
    words,
    /** Makes an unused channel look as if it had gone round until `laps` before `position`. */
    presetBefore(position, laps) {
      const start = (position - laps * 2 ** (Math.ceil(Math.log2(capacity)) + 1)) | 0
      words[HEAD] = words[TAIL] = start
      for (let slot = 0; slot < capacity; slot++) words[stampAt(slot)] = start
    },
    /** Whether a waiter has announced itself on `FILLED` or `FREED`. */
    asleep: (signal) => (Atomics.load(words, signal) & 1) === 1,
  }
}

export const [HEAD, TAIL, SENDERS, RECEIVERS, FILLED, FREED] = [0, 16, 32, 33, 34, 35]

/** What can be received without waiting. */
export function drain(receiver) {
  const messages = []
  for (let message; (message = receiver.tryRecv()) !== undefined;) messages.push(message)
  return messages
}

export const upTo = (length) => Array.from({ length }, (_, index) => index)

/** The layouts that a ring buffer takes in every host, by name. */
export const ELEMENTS = {
  f32: Float32Array,
  f64: Float64Array,
  i8: Int8Array,
  u8: Uint8Array,
  i16: Int16Array,
  u16: Uint16Array,
  i32: Int32Array,
  u32: Uint32Array,
  i64: BigInt64Array,
  u64: BigUint64Array,
}
