import assert from 'node:assert/strict'
import { test } from 'node:test'
import { inspect } from 'node:util'
import { runInNewContext } from 'node:vm'
import fc from 'fast-check'
import * as main from 'portable-atomics'
import { everyBackend } from '../support/backends.js'
import { refuses } from '../support/errors.js'
import { runFixture } from '../support/fixture.js'
import { race, spawn, TEAMS } from '../support/threads.js'
import { ELEMENTS, upTo } from './support.js'

const { AtomicU32, bool, f32, ringBuffer, struct, u8, u32, u128 } = main

for (const [backend, library] of await everyBackend()) {
  test(`a ring buffer of any type behaves as a bounded list on ${backend}`, () => {
    const size = fc.oneof(fc.nat(5), fc.nat(400))
    const step = fc.tuple(fc.constantFrom('push', 'pop', 'write', 'read'), size, fc.oneof(fc.constant(0), fc.nat(3)))
    const capacities = fc.oneof(fc.integer({ min: 1, max: 5 }), fc.integer({ min: 100, max: 700 }))
    function run([name, Elements], capacity, steps) {
      const [producer, consumer] = library.ringBuffer(library[name], capacity)
      const as = Elements.name.startsWith('Big') ? BigInt : Number
      const model = []
      let counter = 0
      const next = () => as(1 + (counter++ % 127))
      for (const [method, length, margin] of steps) {
        const range = margin ? [margin, margin + length] : []
        const array = new Elements(length + 2 * margin)
        if (method === 'pop') assert.equal(consumer.pop(), model.shift())
        else if (method === 'push') {
          const [value, fits] = [next(), model.length < capacity]
          assert.equal(producer.push(value), fits)
          if (fits) model.push(value)
        } else if (method === 'write') {
          const [source, count] = [array.map(next), Math.min(length, capacity - model.length)]
          assert.equal(producer.write(source, ...range), count)
          model.push(...source.subarray(margin, margin + count))
        } else {
          const [expected, taken] = [array.slice(), model.splice(0, length)]
          expected.set(taken, margin)
          assert.deepEqual([consumer.read(array, ...range), array], [taken.length, expected])
        }
        const counts = [producer.length, consumer.available, producer.capacity - producer.available]
        assert.deepEqual(counts, Array(3).fill(model.length))
      }
    }
    const types = fc.constantFrom(...Object.entries(ELEMENTS))
    fc.assert(fc.property(types, capacities, fc.array(step, { size: 'large', maxLength: 80 }), run), { numRuns: 200 })
  })
}

test('reads of every size and place come out right, in rings large and small', () => {
  for (const capacity of [111, 112, 113, 128, 1000, 70_001, 200_000, 300_000, 1_100_000]) {
    const [producer, consumer] = ringBuffer(u32, capacity)
    const source = Uint32Array.from({ length: capacity }, (_, index) => index + 1)
    for (let lap = 0; lap < 2; lap++) {
      assert.equal(producer.write(source), capacity)
      const target = new Uint32Array(capacity)
      for (let at = 0, size = 0; at < capacity; size = (size + 37) % 1500) {
        at += consumer.read(target, at, Math.min(at + size, capacity))
        assert.equal(target[at] ?? 0, 0)
      }
      assert.deepEqual(target, source)
      producer.write(source, 0, 54)
      consumer.read(target)
    }
  }
})

test('it takes a Buffer, and a typed array of another realm', () => {
  const [producer, consumer] = ringBuffer(u8, 512)
  const [source, target] = [Buffer.from(upTo(200)), runInNewContext('new Uint8Array(200)')]
  assert.deepEqual([producer.write(source), consumer.read(target), [...target]], [200, 200, upTo(200)])
})

test('bad input is refused, and nothing moves', () => {
  for (const layout of [undefined, bool, u128, AtomicU32, struct({ a: u8 })]) {
    refuses(() => ringBuffer(layout, 4), 'ERR_INVALID_LAYOUT')
  }
  for (const capacity of [0, 1.5, NaN, 2 ** 28 + 1]) refuses(() => ringBuffer(u8, capacity), 'ERR_OUT_OF_RANGE')
  refuses(() => ringBuffer(u8), 'ERR_INVALID_TYPE')
  const [producer, consumer] = ringBuffer(u8, 4)
  producer.push(1)
  refuses(() => producer.push(256), 'ERR_OUT_OF_RANGE')
  refuses(() => producer.push('1'), 'ERR_INVALID_TYPE')
  for (const move of [producer.write.bind(producer), consumer.read.bind(consumer)]) {
    for (const array of [undefined, null, [1], new Int8Array(1), new DataView(new ArrayBuffer(1))]) {
      refuses(() => move(array), 'ERR_INVALID_TYPE', /Uint8Array/)
    }
    for (const range of [[-1], [3], [0.5], [0, 3], [2, 1]])
      refuses(() => move(new Uint8Array(2), ...range), 'ERR_OUT_OF_BOUNDS')
    for (const range of [['0'], [null], [0, null]]) refuses(() => move(new Uint8Array(2), ...range), 'ERR_INVALID_TYPE')
  }
  assert.equal(inspect(consumer), 'Consumer<u8> { length: 1, capacity: 4 }')
  assert.throws(() => structuredClone(producer), { name: 'DataCloneError' })
})

/** Returns how many elements were out of place. A side that cannot get on sleeps, so that a busy machine copes. */
async function stream({ ends: [producer, consumer], total }, _, index) {
  const block = new Uint32Array(300)
  let [wrong, idle] = [0, 0]
  for (let done = 0, round = 0; done < total; round++) {
    const size = Math.min((round * 37) % 301, total - done)
    let moved
    if (index === 0) {
      for (let at = 0; at < size; at++) block[at] = done + at
      moved = round % 5 ? producer.write(block.subarray(0, size)) : Number(producer.push(done))
    } else {
      const single = round % 5 ? undefined : consumer.pop()
      if (single !== undefined) block[0] = single
      moved = single === undefined ? consumer.read(block, 0, size) : 1
      for (let at = 0; at < moved; at++) if (block[at] !== done + at) wrong++
    }
    done += moved
    idle = moved ? 0 : idle + 1
    if (idle % 500 === 499) await new Promise((resolve) => setTimeout(resolve))
  }
  return wrong
}

for (const [team, capacity, total] of [
  ['wasm', 1, 300],
  ['wasm', 4099, 1_000_000],
  ['mixed', 1000, 300_000],
  ['no-atomics', 777, 100_000],
]) {
  test(`a stream crosses threads intact: ${team}, capacity ${capacity}`, async () => {
    const ends = ringBuffer(u32, capacity)
    assert.deepEqual(await race(2, stream, { ends, total }, { backends: TEAMS[team] }), [0, 0])
    assert.equal(ends[0].length, 0)
  })
}

test('an end can pass from thread to thread, also to one that may neither block nor set timers', async () => {
  const [producer, consumer] = ringBuffer(f32, 3)
  const body = (producer) => {
    Atomics.wait =
      Atomics.waitAsync =
      globalThis.setTimeout =
        () => {
          throw new TypeError('not in this context')
        }
    return [producer.write(Float32Array.of(2, 3, 4)), producer.push(5)]
  }
  producer.push(1)
  assert.deepEqual(await spawn(body, producer).result, [2, false])
  assert.deepEqual(
    [consumer.pop(), producer.push(6), ...upTo(4).map(() => consumer.pop())],
    [1, true, 2, 3, 6, undefined],
  )
})

for (const backend of ['wasm', 'atomics']) {
  test(`warm rings of every type in one program allocate nothing on ${backend}`, () => {
    // Optimising on the main thread makes the result the same however busy the machine is.
    const options = { flags: ['--no-concurrent-recompilation'], args: [backend] }
    const { measured, allocating, control } = runFixture(new URL('fixtures/allocation.js', import.meta.url), options)
    assert.deepEqual(allocating, [])
    assert.ok(measured > 60)
    assert.ok(control >= 8, 'the measurement missed a loop that does allocate')
  })
}
