// The elements are plain data, so one that both ends touch at once shows as a race.

import assert from 'node:assert/strict'
import { f32, ringBuffer, spinLoop } from 'portable-atomics'
import { model } from 'portable-atomics/check'

/** Calls `move` with the number of elements moved so far, until there are `total`. Returns the first count above zero. */
function moveAll(total, move) {
  let first = 0
  for (let done = 0; done < total;) {
    const count = move(done)
    if (count === 0) spinLoop()
    done += count
    first ||= count
  }
  return first
}

/** The numbers from 1 to `total` must arrive in order. The outcome is the length of the first read. */
function ringModel(capacity, total, put, take) {
  const source = Float32Array.from({ length: total }, (_, index) => index + 1)
  return model({
    setup: () => ringBuffer(f32, capacity),
    threads: [
      ([producer]) => void moveAll(total, (done) => put(producer, source, done)),
      ([, consumer]) => {
        const target = new Float32Array(total)
        const first = moveAll(total, (done) => take(consumer, target, done))
        assert.deepEqual(target, source)
        return first
      },
    ],
    after([producer, consumer], [, first]) {
      assert.deepEqual([producer.available, consumer.available], [capacity, 0])
      return first
    },
  })
}

const push = (producer, source, at) => Number(producer.push(source[at]))
const write = (most) => (producer, source, at) => producer.write(source.subarray(at, at + most))
const read = (consumer, target, at) => consumer.read(target, at)

function pop(consumer, target, at) {
  const value = consumer.pop()
  if (value === undefined) return 0
  target[at] = value
  return 1
}

/** The positions wrap at twice the capacity. */
export const oneByOne = ringModel(2, 5, push, pop)
export const inBulk = ringModel(3, 7, write(2), read)
/** Long copies take other paths than short ones. */
export const inLongBlocks = ringModel(320, 600, write(200), read)
