import assert from 'node:assert/strict'
import { describe, test } from 'node:test'
import { inspect } from 'node:util'
import * as main from 'portable-atomics'
import { bytesOf, everyBackend, memoryFor } from '../support/backends.js'
import { refuses } from '../support/errors.js'
import { race, TEAMS } from '../support/threads.js'
import { TYPES } from '../support/types.js'

const INTEGERS = TYPES.filter(({ name }) => /^Atomic[IU]\d/.test(name))

for (const [backend, library] of await everyBackend()) {
  const { AtomicCell, AtomicMaybeUninit, MaybeUninit, struct, u8, u16 } = library

  describe(backend, () => {
    for (const { name, width, size, byteLength, min, max } of INTEGERS) {
      const layout = library[name.slice(6).toLowerCase()]
      const [low, one, high] = [min, 1n, max].map(width > 32 ? BigInt : Number)
      const of = (value) => MaybeUninit.of(layout, value)

      test(`every operation, with the representation of ${name}`, () => {
        const slot = new AtomicMaybeUninit(layout, of(high))
        const atomic = library[name].view(slot.memory, slot.byteOffset)
        const check = (result, returned, left) => {
          assert.deepEqual(
            [result instanceof MaybeUninit ? result.assumeInit() : result, atomic.load()],
            [returned, left],
          )
        }
        check(slot.load(), high, high)
        check(slot.swap(of(low)), high, low)
        check(slot.compareExchange(of(high), of(one)), low, low)
        check(slot.compareExchangeWeak(of(low), of(high)), low, high)
        check(slot.compareAndSet(of(low), of(one)), false, high)
        check(slot.compareAndSet(of(high), of(one)), true, one)
        check(
          slot.update(() => of(low)),
          one,
          low,
        )
        const [declined, accepted] = [slot.fetchUpdate(() => undefined), slot.fetchUpdate(() => of(high))]
        assert.deepEqual([declined.ok, declined.previous.assumeInit(), accepted.ok], [false, low, true])
        check(accepted.previous, low, high)
        check(slot.store(of(one)), undefined, one)
        assert.equal(slot.isLockFree, library[name].isLockFree)
        assert.equal(AtomicMaybeUninit.of(layout).byteLength, byteLength)
      })

      test(`a view takes ${width} bits as it finds them (${name})`, () => {
        const memory = memoryFor(backend)
        const found = Uint8Array.from({ length: size }, (_, index) => 0xf1 - index)
        bytesOf(memory, 32).set(found)
        const slot = AtomicMaybeUninit.of(layout).view(memory, 32)
        assert.deepEqual(slot.load().toBytes(), found)
        assert.equal(slot.compareAndSet(MaybeUninit.uninit(layout), of(one)), false)
        assert.equal(slot.compareAndSet(MaybeUninit.fromBytes(layout, found), MaybeUninit.uninit(layout)), true)
        assert.deepEqual(slot.load().toBytes(), new Uint8Array(size))
      })
    }

    test('equal structs whose padding differs fail a raw comparison, and pass in an AtomicCell', () => {
      const Pair = struct({ a: u8, b: u16 })
      const [before, after] = [
        { a: 1, b: 2 },
        { a: 3, b: 4 },
      ]
      const soiled = MaybeUninit.fromBytes(Pair, [1, 0xee, 2, 0])
      const slot = new AtomicMaybeUninit(Pair, soiled)
      assert.deepEqual(slot.load().assumeInit(), before)
      assert.equal(slot.compareAndSet(MaybeUninit.of(Pair, before), MaybeUninit.of(Pair, after)), false)
      assert.equal(AtomicCell.of(Pair).view(slot.memory, slot.byteOffset).compareAndSet(before, after), true)

      slot.store(soiled)
      assert.deepEqual(slot.update(() => MaybeUninit.of(Pair, after)).toJSON(), [1, 0xee, 2, 0])
      assert.deepEqual(slot.load().toJSON(), [3, 0, 4, 0])
    })
  })
}

const { AtomicMaybeUninit, bytes, i16, MaybeUninit, Ordering, struct, u16 } = main

test('assumeInit throws on a value made by uninit', () => {
  const nothing = MaybeUninit.uninit(u16)
  refuses(() => nothing.assumeInit(), 'ERR_UNINITIALIZED', /uninit\(\)/)
  assert.equal(inspect(nothing), 'MaybeUninit<u16>(uninit)')
  assert.equal(inspect(new AtomicMaybeUninit(u16, nothing)), 'AtomicMaybeUninit<u16>(MaybeUninit<u16>([ 0, 0 ]))')
})

test('a MaybeUninit keeps its own copy of the bytes', () => {
  const source = Uint8Array.of(1, 2)
  const value = MaybeUninit.fromBytes(u16, source)
  source[0] = value.toBytes()[1] = 9
  assert.equal(value.assumeInit(), 0x0201)
})

test('mistakes are refused and change nothing', () => {
  const good = MaybeUninit.of(u16, 7)
  const slot = new AtomicMaybeUninit(u16, 7)
  for (const bad of [9, undefined, MaybeUninit.of(i16, 9)]) {
    refuses(() => slot.store(bad), 'ERR_INVALID_TYPE', /MaybeUninit of u16/)
    refuses(() => slot.compareAndSet(good, bad), 'ERR_INVALID_TYPE')
    refuses(() => slot.update(() => bad), 'ERR_INVALID_TYPE')
  }
  refuses(() => slot.load(Ordering.Release), 'ERR_INVALID_ORDERING')
  refuses(() => MaybeUninit.of(u16, 65536), 'ERR_OUT_OF_RANGE')
  refuses(() => MaybeUninit.fromBytes(u16, Uint16Array.of(1, 2)), 'ERR_INVALID_TYPE')
  refuses(() => good + 1, 'ERR_NO_COERCION', /assumeInit/)
  for (const layout of [bytes(3), bytes(32), main.AtomicU32])
    refuses(() => new AtomicMaybeUninit(layout), 'ERR_INVALID_LAYOUT')
  assert.equal(slot.load().assumeInit(), 7)
})

test('as a field, its errors name the field', () => {
  const Holder = struct({ slot: AtomicMaybeUninit.of(u16) })
  refuses(() => Holder.create({ slot: -1 }), 'ERR_OUT_OF_RANGE', /\.slot/)
  refuses(() => Holder.create({ slot: MaybeUninit.of(i16, 1) }), 'ERR_INVALID_TYPE', /\.slot/)
  refuses(() => Holder.fromJSON({ slot: 1 }), 'ERR_INVALID_TYPE', /\.slot/)
  for (const slot of [[1], [1, 256]]) refuses(() => Holder.fromJSON({ slot }), 'ERR_OUT_OF_RANGE', /\.slot/)
})

test('threads on different backends lose no update at any width', async () => {
  const names = ['u8', 'i16', 'u32', 'i64', 'u128']
  const slots = Object.fromEntries(names.map((name) => [name, new AtomicMaybeUninit(main[name])]))
  const body = (slots, library) => {
    for (const [name, slot] of Object.entries(slots)) {
      const next = (n) => (name === 'u8' ? (n + 1) % 256 : n + ({ i64: 1n, u128: (1n << 64n) + 1n }[name] ?? 1))
      for (let round = 0; round < 3000; round++) {
        slot.update((value) => library.MaybeUninit.of(library[name], next(value.assumeInit())))
      }
    }
  }
  await race(3, body, slots, { backends: TEAMS.mixed })
  const totals = names.map((name) => slots[name].load().assumeInit())
  assert.deepEqual(totals, [9000 % 256, 9000, 9000, 9000n, (9000n << 64n) + 9000n])
})
