// The data is plain, so borrows that wrongly overlap show as a race.

import assert from 'node:assert/strict'
import { AtomicRefCell, AtomicU32, fieldOf, revive, share, struct, u32 } from 'portable-atomics'
import { model } from 'portable-atomics/check'
import { holding, unless } from './parts.js'

const Pair = struct({ left: u32, right: u32 })
const halves = (pair) => [fieldOf(pair, 'left'), fieldOf(pair, 'right')]
const raise = (half) => holding(half, () => ++half.value)

function read({ cell }) {
  const guard = cell.tryBorrow()
  if (!guard) return 'refused'
  const copy = guard.clone()
  const [left, right] = guard.mapSplit(halves).map((half) => holding(half, () => half.value))
  assert.equal(left, right)
  return holding(copy, () => copy.value.left)
}

function write({ cell }) {
  const guard = cell.tryBorrowMut()
  return guard ? guard.mapSplit(halves).map(raise)[0] : 'refused'
}

function end({ cell }, results) {
  // It throws if a count was left behind.
  const { left, right } = cell.borrowMut().value
  assert.equal(left, right)
  return `${results.join(' ')}, then ${left}`
}

const borrowers = (...threads) => model({ setup: () => ({ cell: new AtomicRefCell(Pair) }), threads, after: end })
export const readerAndWriter = borrowers(read, write)
export const twoWriters = borrowers(write, write)
export const twoReadersAndWriter = borrowers(read, read, write)

/** The halves of one mutable borrow are written and released by two other threads. */
export const movedHalves = model({
  setup() {
    const cell = new AtomicRefCell(Pair)
    return {
      cell,
      parcels: cell
        .borrowMut()
        .mapSplit(halves)
        .map((half) => share(half)),
    }
  },
  threads: [({ parcels }) => raise(revive(parcels[0])), ({ parcels }) => raise(revive(parcels[1])), read],
  after: end,
})

/** `toJSON` reads without borrowing and discards what a writer disturbed. Atomic fields keep that from being a race. */
export const observer = model({
  setup: () => ({ cell: new AtomicRefCell(struct({ left: AtomicU32, right: AtomicU32 })) }),
  threads: [
    ({ cell }) => unless('ERR_BORROWED', 'refused', () => Object.values(cell.toJSON()).join(' ')),
    ({ cell }) => holding(cell.borrowMut(), ({ value }) => [value.left, value.right].forEach((half) => half.store(1))),
  ],
  after(_, [seen]) {
    assert.match(seen, /0 0|1 1|refused/)
    return seen
  },
})
