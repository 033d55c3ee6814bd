// Values whose operations must each look like one step: 128-bit integers, AtomicCell and RefCount.

import { array, AtomicCell, AtomicU128, RefCount, struct, u8, u16, u32 } from 'portable-atomics'
import { atomicModel, unless } from './parts.js'

const load = (cell) => cell.load()

// Each change crosses the border between the two words, so a torn value is none of the true ones.
const LOW = 2n ** 64n - 1n
const wide = (...scripts) => atomicModel(() => new AtomicU128(LOW), ...scripts)
const addWide = (cell) => cell.fetchAdd(LOW)

export const wideWriters = wide([addWide, load], [addWide])
/** Two writes are enough to make the reader ask the writer to stand back. */
export const wideReader = wide([load], [addWide, addWide])
export const wideCrowd = wide([load], [addWide], [(cell) => cell.compareExchange(LOW, 5n << 64n)])
export const wideTwoReaders = wide([load], [load], [addWide, addWide])

function cellModels(layout, valueOf, numberIn) {
  const run = (...scripts) => atomicModel(() => new AtomicCell(layout, valueOf(1)), ...scripts)
  const double = (cell) => cell.update((value) => valueOf(2 * numberIn(value)))
  const swap = (cell) => cell.swap(valueOf(5))
  return {
    pair: run([double, load], [swap]),
    crowd: run([load], [swap], [(cell) => cell.compareAndSet(valueOf(1), valueOf(7))]),
    reader: run([load], [swap]),
  }
}

const fieldModels = (layout, rest) =>
  cellModels(
    layout,
    (n) => ({ ...rest, first: n, last: n }),
    ({ first }) => first,
  )

/** Both have padding, which must not upset a comparison. */
export const { pair: wordCell } = fieldModels(struct({ first: u8, last: u16 }))
export const { pair: lockedCell, crowd: lockedCellCrowd } = fieldModels(struct({ first: u8, middle: u32, last: u16 }), {
  middle: 9,
})

/** So long that a reader who meets a writer takes the lock. */
const LONG = 257
export const { reader: longCell, crowd: longCellCrowd } = cellModels(
  array(u32, LONG),
  (n) => Array.from({ length: LONG }, (_, index) => (index % (LONG - 1) === 0 ? n : 0)),
  (value) => value[0],
)

const increment = (count) => unless('ERR_COUNT_OVERFLOW', 'full', () => count.increment())
const decrement = (count) => unless('ERR_COUNT_UNDERFLOW', 'empty', () => count.decrement())
const counting = (overflow, start, ...scripts) =>
  atomicModel(() => new RefCount({ bits: 8, overflow }, start), ...scripts)

export const countToZero = counting('throw', 2, [decrement], [decrement], [decrement])
export const countAtLimit = counting('throw', 254, [increment, load], [increment], [decrement])
export const stickyCount = counting('sticky', 254, [increment, decrement], [decrement, increment])
