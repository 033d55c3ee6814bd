/** The shared words of a channel, as `src/channel/queues` lays them out, to preset and to watch. */
export function wordsOf(end) {
  const { region, slots, members, member, filled, freed } = end._queue()
  const words = new Int32Array(region.buffer)
  const wordOf = (slot) => slots.offsetOf(slot) / 4
  return {
    words,
    /** Where this thread's count of that kind of end is, and that of parcels. */
    counts: [member, 0].map((record) => members.countOf(record, end._side())),
    firstSlot: () => Atomics.load(words, wordOf(0)),
    /** Makes an unused channel look as if it had gone round until `laps` before its turns reach `boundary`. */
    presetBefore(boundary, laps) {
      for (let slot = 0; slot < slots.count; slot++) words[wordOf(slot)] = boundary - laps * 0x800
    },
    /** Leaves a slot as a sender does that has died in it. */
    claim: () => slots.claim(0x1ff, 0),
    /** Whether a waiter has announced itself on `FILLED` or `FREED`. */
    asleep: (signal) => (Atomics.load(words, { filled, freed }[signal].at) & 1) === 1,
  }
}

export const [FILLED, FREED] = ['filled', 'freed']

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
