// The destructor writes plain data, so an early one shows as a race. Bytes that are never freed show as a leak.

import assert from 'node:assert/strict'
import { Arc, Heap, lazy, Mutex, revive, struct, u32, Weak } from 'portable-atomics'
import { model } from 'portable-atomics/check'
import { handOver, holding, ownersModel, unless } from './parts.js'

/** The destructors that have run on this thread. */
let drops = 0

function drop(value) {
  assert.notEqual(value.n, 0, 'destroyed twice')
  value.n = 0
  drops++
}

const Value = struct({ n: u32 }, { name: 'Value', drop })
const Parent = struct({ n: u32, child: Arc.of(lazy(() => Child)) }, { name: 'Parent', drop })
const Child = struct({ n: u32, parent: Weak.of(lazy(() => Parent)) }, { name: 'Child', drop })

/** `make` returns a handle for each thread. `dropsFor` gives the numbers of destructors that fit their results. */
function sharing(make, threads, dropsFor = () => [1]) {
  const counted = (body) => (handle) => {
    drops = 0
    return { result: holding(handle, body), drops }
  }
  return ownersModel({
    setup() {
      const heap = new Heap({ bytes: 4096 })
      return { heap, owned: make(heap) }
    },
    threads: threads.map(counted),
    after(_, reports) {
      const results = reports.map(({ result }) => result ?? '-')
      const total = reports.reduce((sum, report) => sum + report.drops, 0)
      assert.ok(dropsFor(results).includes(total), `${total} destructors ran`)
      return results.join(' ')
    },
  })
}

/** One value, with an `Arc` for the first thread and a handle of each given kind for the others. */
const value =
  (...kinds) =>
  (heap) => {
    const arc = new Arc(Value, { n: 1 }, { heap })
    return [arc, ...kinds.map((kind) => (kind === Weak ? arc.downgrade() : arc.clone()))]
  }

function read(arc) {
  const { n } = arc.value
  assert.notEqual(n, 0, 'read after its destructor')
  return n
}

function upgrade(weak, use = read) {
  const arc = weak.upgrade()
  return arc && holding(arc, use)
}

/** Is for a moment neither kind of owner to one who reads the two counts at different times. */
function turnWeak(arc) {
  const weak = holding(arc, () => arc.downgrade())
  return holding(weak, upgrade)
}

const turnStrong = (weak) => upgrade(weak, (arc) => (weak.release(), read(arc)))
const readClone = (arc) => holding(arc.clone(), read)
const unlessTaken = (results) => [results.includes('taken') ? 0 : 1]
const taking = (method) => (arc) => {
  const taken = arc[method]()
  if (taken) assert.equal(taken.n, 1)
  return taken && 'taken'
}

function getMut(arc) {
  const view = arc.getMut()
  if (!view) return undefined
  assert.equal(arc.weakCount(), 0, 'it is not the only reference')
  return ++view.n
}

function makeMut(arc) {
  const before = arc.asPtr()
  assert.equal(++arc.makeMut().n, 2)
  return arc.asPtr() === before ? 'kept' : 'moved'
}

export const lastRelease = sharing(value(Arc, Arc), [readClone, read, read])
export const upgradeAgainstRelease = sharing(value(Weak), [read, upgrade])
export const twoUpgrades = sharing(value(Weak, Weak), [read, upgrade, upgrade])
export const getMutAgainstDowngrade = sharing(value(Arc), [getMut, turnWeak])
export const getMutAgainstUpgrade = sharing(value(Weak), [getMut, turnStrong])
export const getMutAgainstBoth = sharing(value(Arc, Weak), [getMut, turnWeak, turnStrong])
export const intoInnerOnce = sharing(
  value(Arc, Weak),
  [taking('intoInner'), taking('intoInner'), (weak) => upgrade(weak, taking('intoInner'))],
  (results) => {
    assert.equal(results.filter((result) => result === 'taken').length, 1, 'exactly one owner must get the value')
    return [0]
  },
)
export const tryUnwrapAgainstUpgrade = sharing(value(Weak), [taking('tryUnwrap'), upgrade], unlessTaken)
/** The later thread moves the value without copying it, if the other has left since its test of uniqueness. */
export const makeMutTwice = sharing(value(Arc), [makeMut, makeMut], (results) =>
  results.includes('kept') ? [2] : [2, 3],
)
/** An upgrade forces a copy. Without one, the value may also have moved away from the `Weak`. */
export const makeMutAgainstUpgrade = sharing(value(Weak), [makeMut, upgrade], ([where, seen]) => {
  assert.notEqual(seen, 2, 'the Weak saw the change')
  return where === 'moved' && seen === 1 ? [1, 2] : [1]
})

/** The parent owns the child, which points back weakly. */
function family(heap) {
  let child
  const make = (parent) => ({ n: 1, child: (child = new Arc(Child, { n: 1, parent }, { heap })) })
  const parent = Arc.newCyclic(Parent, make, { heap })
  return [parent, child]
}
const readParent = (child) => upgrade(child.value.parent)

export const nestedRelease = sharing(family, [(parent) => read(parent.value.child), readParent], () => [2])
/** Whoever gets the parent's value, moved or cloned, owns a reference to the child. */
export const unwrapOrCloneNested = sharing(
  family,
  [(parent) => holding(parent.unwrapOrClone().child, read), readParent],
  ([, seen]) => (seen === 1 ? [1, 2] : [1]),
)

const Guarded = struct({ n: u32, turns: Mutex.of(u32) }, { name: 'Guarded', drop })
/** The guard ends with the `Arc`, and must be done with the lock's words before the other thread can free them. */
const takeTurn = (arc) => ++arc.value.turns.lock().value

export const lockInArc = sharing(
  (heap) => {
    const arc = new Arc(Guarded, { n: 1 }, { heap })
    return [arc, arc.clone()]
  },
  [takeTurn, takeTurn],
)

const claim = ({ parcel }) => unless('ERR_PARCEL_USED', 'refused', () => holding(revive(parcel), read))

export const revivedOnce = model({
  setup() {
    const heap = new Heap({ bytes: 4096 })
    return { heap, parcel: handOver(new Arc(Value, { n: 1 }, { heap })) }
  },
  threads: [claim, claim],
  after: (_, results) => results.join(' '),
})
