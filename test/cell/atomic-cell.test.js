import assert from 'node:assert/strict'
import { describe, test } from 'node:test'
import { inspect } from 'node:util'
import * as main from 'portable-atomics'
import { bytesOf, everyBackend, freshLibrary, memoryFor } from '../support/backends.js'
import { refuses } from '../support/errors.js'
import { race, TEAMS } from '../support/threads.js'

for (const [backend, library] of await everyBackend()) {
  const { array, AtomicCell, bool, bytes, f32, Ordering, struct, u8, u16, u32, u64, utf8 } = library

  describe(backend, () => {
    test('every operation works at every size', () => {
      for (const size of [1, 2, 3, 4, 5, 7, 8, 9, 12, 13, 16, 17, 129, 1024, 1025, 5000]) {
        // They differ in the last byte alone.
        const [a, b, c] = [1, 2, 255].map((last) => [...new Array(size - 1).fill(200), last])
        const cell = new AtomicCell(bytes(size), a)
        assert.deepEqual([cell.swap(b), cell.load()], [a, b])
        assert.deepEqual([cell.compareExchange(a, c), cell.compareExchangeWeak(b, c), cell.load()], [b, b, c])
        assert.deepEqual([cell.compareAndSet(b, a), cell.compareAndSet(c, a), cell.load()], [false, true, a])
        assert.deepEqual(
          cell.update((value) => value.fill(2, -1)),
          a,
        )
        assert.deepEqual(
          cell.fetchUpdate(() => undefined),
          { ok: false, previous: b },
        )
        assert.deepEqual(
          cell.fetchUpdate(() => c),
          { ok: true, previous: b },
        )
        assert.deepEqual(cell.load(), c)
        cell.store(a)
        assert.deepEqual(cell.load(), a)
        assert.equal(cell.isLockFree, size <= 8 && library.AtomicU32.isLockFree)
      }
    })

    test('garbage in the padding neither fails a comparison nor makes it loop', () => {
      const Small = struct({ a: u8, b: u16 })
      const shapes = [
        [Small, (n) => ({ a: n, b: n }), [1]],
        [bytes(3), (n) => [n, n, n], [3]],
        [struct({ a: u32, b: u8 }), (n) => ({ a: n, b: n }), [5, 6, 7]],
        [struct({ a: u8, b: u64 }), (n) => ({ a: n, b: BigInt(n) }), [1, 4, 7]],
        [bytes(9), (n) => new Array(9).fill(n), [9, 11, 15]],
        [array(Small, 3), (n) => new Array(3).fill({ a: n, b: n }), [1, 5, 9]],
        [library.padded(u8), (n) => n, [1, 63]],
        [utf8(12), String, [2, 11]],
        [struct({ on: bool, n: u8 }), (n) => ({ on: true, n }), [0]],
      ]
      for (const [layout, make, garbage] of shapes) {
        const memory = memoryFor(backend)
        const cell = AtomicCell.of(layout).view(memory)
        const soiled = () => {
          for (const at of garbage) bytesOf(memory)[at] = 0xee
          return cell
        }
        cell.store(make(1))
        assert.equal(soiled().compareAndSet(make(9), make(8)), false)
        assert.equal(soiled().compareAndSet(make(1), make(2)), true)
        assert.deepEqual(soiled().compareExchange(make(2), make(3)), make(2))
        let calls = 0
        assert.deepEqual(
          soiled().update(() => make(4 + calls++)),
          make(3),
        )
        assert.deepEqual(cell.load(), make(4))
      }
    })

    test('floats compare by bits, and update gets past bytes that no value encodes to', () => {
      const memory = memoryFor(backend)
      const cell = AtomicCell.of(struct({ x: f32, text: utf8(4) })).view(memory)
      const value = (x) => ({ x, text: '' })
      assert.equal(cell.compareAndSet(value(-0), value(1)), false)
      assert.equal(cell.compareAndSet(value(0), value(NaN)), true)
      assert.equal(cell.compareAndSet(value(NaN), value(1)), true)
      bytesOf(memory).set([1, 0, 0xc0, 0xff, 0xff])
      assert.deepEqual(
        cell.update(() => value(2)),
        { x: NaN, text: '\ufffd' },
      )
      assert.deepEqual(cell.load(), value(2))
    })

    for (const [size, field] of [
      [8, u32],
      [16, library.f64],
    ]) {
      const Range = struct({ low: field, high: field }, { name: 'Range' })

      test(`update runs again after another write, and holds no lock meanwhile (${size} bytes)`, () => {
        const cell = new AtomicCell(Range, { high: 1 })
        const seen = []
        const previous = cell.update((range) => {
          if (seen.push(range.low) === 1) cell.store({ low: 5, high: 6 })
          range.high++
          return range
        })
        assert.deepEqual([seen, previous, cell.load()], [[0, 5], { low: 5, high: 6 }, { low: 5, high: 7 }])
      })

      test(`a mistake names the field and changes nothing (${size} bytes)`, () => {
        const [good, bad] = [
          { low: 1, high: 2 },
          { low: 9, high: '9' },
        ]
        const cell = new AtomicCell(Range, good)
        for (const mistake of [
          () => cell.store(bad),
          () => cell.store({ low: 9 }),
          () => cell.swap(bad),
          () => cell.compareExchange(good, bad),
          () => cell.compareAndSet(bad, good),
          () => cell.update(() => bad),
          () => cell.fetchUpdate(() => bad),
        ]) {
          refuses(mistake, 'ERR_INVALID_TYPE', /Range\.high/)
        }
        refuses(() => cell.update(() => undefined), 'ERR_INVALID_TYPE')
        refuses(() => cell.update(good), 'ERR_INVALID_TYPE')
        refuses(() => cell.load(Ordering.Release), 'ERR_INVALID_ORDERING')
        refuses(() => cell.store(good, Ordering.Acquire), 'ERR_INVALID_ORDERING')
        refuses(() => cell.compareAndSet(good, good, Ordering.SeqCst, Ordering.AcqRel), 'ERR_INVALID_ORDERING')
        assert.throws(() => cell.update(() => assert.fail('own error')), /own error/)
        assert.deepEqual(cell.load(), good)
      })
    }
  })
}

const { array, AtomicCell, AtomicU32, struct, u8, u32 } = main

test('only plain layouts of at least one byte fit', () => {
  for (const layout of [AtomicU32, struct({ hits: AtomicU32 }), AtomicCell.of(u8), struct({}), 4]) {
    refuses(() => new AtomicCell(layout), 'ERR_INVALID_LAYOUT', /AtomicCell/)
  }
})

test('it prints its value', () => {
  assert.equal(inspect(new AtomicCell(struct({ id: u8 }, { name: 'Tag' }), { id: 1 })), 'AtomicCell<Tag>({ id: 1 })')
})

test('a long value is read even if writers never leave it alone for that long', async () => {
  const words = 4096
  const memory = new ArrayBuffer(4 * words + 16)
  const [data, stamp] = [new Uint32Array(memory, 0, words), new BigUint64Array(memory, 4 * words, 2)]
  let accesses = 0
  let request = 0n
  // Each access passes through the section, which plays a writer that comes unless a request has changed since its last look.
  function acquire() {
    assert.ok(++accesses < 100 * words, 'the reader starved')
    if (accesses % 1000 !== 0 || stamp[0] % 2n === 1n) return
    const unchanged = stamp[1] === request
    request = stamp[1]
    if (!unchanged) return
    data.fill(accesses)
    stamp[0] += 2n
  }
  const library = await freshLibrary()
  library.configure({ criticalSection: { acquire, release() {} } })
  const value = library.AtomicCell.of(library.array(library.u32, words)).view(memory).load()
  assert.deepEqual([new Set(value).size, value[0] > 0, stamp[0] % 2n], [1, true, 0n])
})

describe('on real threads', () => {
  // Each value has equal words, and each success adds one to all of them.
  function work({ cells, rounds }, _, index) {
    let [torn, added] = [0, 0]
    const next = (value) => {
      if (value.some((word) => word !== value[0])) torn++
      return value.map((word) => word + 1)
    }
    return cells.map((cell, which) => {
      added = torn = 0
      for (let round = 0; round < rounds[which]; round++) {
        const seen = cell.load()
        if ((round + index) % 2 === 0) added += cell.compareAndSet(seen, next(seen))
        else added += cell.fetchUpdate(next).ok
      }
      return { torn, added }
    })
  }

  for (const [team, backends] of Object.entries(TEAMS)) {
    test(`no value is torn and no update lost: ${team}`, async () => {
      const lengths = [2, 3, 16, 300]
      const cells = lengths.map((length) => new AtomicCell(array(u32, length)))
      const results = await race(3, work, { cells, rounds: [6000, 4000, 2000, 100] }, { backends })
      cells.forEach((cell, which) => {
        const total = (key) => results.reduce((sum, result) => sum + result[which][key], 0)
        assert.equal(total('torn'), 0)
        assert.deepEqual(cell.load(), new Array(lengths[which]).fill(total('added')))
      })
    })
  }

  test('swaps lose and repeat no value, while loads see whole ones', async () => {
    const cell = new AtomicCell(struct({ id: u32, check: u32, wide: main.u128 }))
    const body = (cell, _, index) => {
      const ids = []
      for (let id = 1 + index; id <= 15_000; id += 3) {
        const values = [cell.swap({ id, check: 3 * id, wide: BigInt(id) << 90n }), cell.load()]
        const whole = values.every(({ id, check, wide }) => check === 3 * id && wide === BigInt(id) << 90n)
        ids.push(whole ? values[0].id : -1)
      }
      return ids
    }
    const ids = [...(await race(3, body, cell, { backends: TEAMS.mixed })).flat(), cell.load().id]
    assert.equal(
      ids.sort((a, b) => a - b).findIndex((id, index) => id !== index),
      -1,
    )
  })

  test('a comparison succeeds while another thread keeps changing the padding', async () => {
    const cell = new AtomicCell(struct({ count: u32, tag: u8 }))
    const done = new main.AtomicBool()
    const body = ({ cell, done }, { AtomicU64 }, index) => {
      let count = 0
      if (index === 0) {
        while (count < 3000 && cell.compareAndSet({ count, tag: 0 }, { count: count + 1, tag: 0 })) count++
        done.store(true)
      }
      // A limited number of changes, since a lock-free operation may be overtaken for as long as others succeed.
      const word = AtomicU64.view(cell.memory, cell.byteOffset)
      for (let round = 0; round < 1e6 && !done.load(); round++) word.add(1n << 48n)
      return count
    }
    assert.deepEqual(await race(2, body, { cell, done }), [3000, 0])
  })
})

test('an option is compared as null or by its fields', () => {
  const { AtomicCell, option, struct, u32 } = main
  const cell = new AtomicCell(option(struct({ x: u32 })), { x: 1 })
  const tries = [
    [null, { x: 2 }],
    [{ x: 1 }, null],
    [{ x: 0 }, null],
    [null, { x: 2 }],
  ]
  assert.deepEqual(
    tries.map((pair) => cell.compareAndSet(...pair)),
    [false, true, false, true],
  )
  assert.equal(new AtomicCell(option(struct({})), {}).compareAndSet(null, null), false)
})
