import assert from 'node:assert/strict'
import { test } from 'node:test'
import * as library from 'portable-atomics'
import { refuses } from '../support/errors.js'
import { race } from '../support/threads.js'

const { AtomicRef, AtomicRefCell, AtomicRefMut, AtomicU32, bytes, discard, fieldOf, revive, share, struct, u32 } =
  library

function isFree(cell) {
  const guard = cell.tryBorrowMut()
  guard?.release()
  return guard !== undefined
}

test('a guard moves into its parcel, and arrives with its rights and its part', () => {
  const cell = new AtomicRefCell(bytes(4), [1, 2, 3, 4])
  for (const [borrow, Class] of [
    ['borrow', AtomicRef],
    ['borrowMut', AtomicRefMut],
  ]) {
    const guard = cell[borrow]().map((all) => all.slice(1, 3))
    const parcel = structuredClone(share({ guard, again: guard }))
    refuses(() => guard.value, 'ERR_RELEASED')
    guard.release()
    assert.equal(isFree(cell), false)

    const arrived = revive(parcel)
    assert.ok(arrived.guard instanceof Class && arrived.again === arrived.guard)
    assert.deepEqual(arrived.guard.value.toArray(), [2, 3])
    if (Class === AtomicRef) refuses(() => arrived.guard.value.set(0, 9), 'ERR_READ_ONLY')
    else arrived.guard.value.set(0, 9)
    arrived.guard.release()
    assert.equal(isFree(cell), true)
  }
  assert.deepEqual(cell.toJSON(), [1, 9, 3, 4])
})

test('its parcel is revived once, whichever copy is used', () => {
  const cell = new AtomicRefCell(u32)
  const parcel = share(cell.borrowMut())
  const copy = structuredClone(parcel)
  revive(parcel)
  for (const each of [parcel, copy]) {
    refuses(() => revive(each), 'ERR_PARCEL_USED')
    assert.equal(discard(each), false)
  }
  assert.equal(isFree(cell), false)
})

test('discard releases every guard in a parcel, once', () => {
  const [first, second] = [new AtomicRefCell(bytes(2)), new AtomicRefCell(u32)]
  const kept = second.borrow()
  const parts = first.borrowMut().mapSplit((all) => [all.slice(0, 1), all.slice(1)])
  const parcel = share({ parts, more: new Set([kept.clone(), new AtomicU32()]) })
  assert.deepEqual([discard(structuredClone(parcel)), discard(parcel)], [true, false])
  refuses(() => revive(parcel), 'ERR_PARCEL_USED')
  assert.deepEqual([isFree(first), isFree(second)], [true, false])
  kept.release()
  assert.equal(isFree(second), true)
})

test('of the threads that race to revive or discard a parcel, one wins', async () => {
  const cell = new AtomicRefCell(u32)
  const parcels = Array.from({ length: 2000 }, () => share(cell.borrow()))
  const body = (parcels, { discard, revive }, index) => {
    let wins = 0
    for (const parcel of parcels) {
      try {
        if (index === 0) wins += discard(parcel)
        else {
          revive(parcel).release()
          wins++
        }
      } catch (error) {
        if (error.code !== 'ERR_PARCEL_USED') throw error
      }
    }
    return wins
  }
  const wins = await race(3, body, parcels)
  assert.deepEqual([wins[0] + wins[1] + wins[2], isFree(cell)], [2000, true])
})

test('what was taken from a guard is refused, and then no guard has moved', () => {
  const cell = new AtomicRefCell(struct({ id: u32, data: bytes(2), hits: AtomicU32, inner: AtomicRefCell.of(u32) }))
  const guard = cell.borrowMut()
  const view = guard.value
  for (const part of [view, view.data.slice(1), fieldOf(view, 'id'), view.hits, view.inner, view.inner.borrow()]) {
    refuses(() => share([guard, part]), 'ERR_NOT_SHAREABLE', /Share the owner/)
  }
  refuses(() => share([guard, library.Radon.of(u32)]), 'ERR_NOT_SHAREABLE')
  view.id = 1
  assert.equal(guard.value.id, 1)
})

test('a guard that a getter releases during share is not sent', () => {
  const guard = new AtomicRefCell(u32).borrow()
  refuses(
    () =>
      share({
        guard,
        get later() {
          return guard.release()
        },
      }),
    'ERR_RELEASED',
  )
})

test('a parcel that could not be posted or revived still owns its guard', () => {
  const cell = new AtomicRefCell(u32)
  const parcel = share([cell.borrowMut(), new AtomicU32(), () => {}])
  assert.throws(() => structuredClone(parcel), { name: 'DataCloneError' })
  parcel.nodes[1].kind = 'FromTheFuture'
  refuses(() => revive(parcel), 'ERR_PARCEL_VERSION')
  assert.deepEqual([isFree(cell), discard(parcel), isFree(cell)], [false, true, true])
})
