// What a dead thread leaves inside the values of a recoverable heap, where the watcher could not name it.

import assert from 'node:assert/strict'
import { test } from 'node:test'
import { pass, Simulation, TIME_LIMIT } from '../harness/simulation.js'

function setUp() {
  const simulation = new Simulation()
  const victimThread = simulation.thread()
  const [survivor, victim] = [simulation.thread().load(), victimThread.load()]
  const locked = []
  const define = ({ struct, Mutex, u32 }) =>
    struct({ fd: Mutex.of(u32) }, { name: 'File', drop: (file) => locked.push(!!file.fd.tryLock()) })
  define(survivor)
  const heap = new survivor.Heap({ bytes: 1 << 16, recoverable: true })
  const recover = () => survivor.recoverThread(victim.threadId(), heap)
  return {
    survivor,
    victim,
    victimThread,
    File: define(victim),
    heap,
    its: pass(heap, survivor, victim),
    locked,
    recover,
  }
}

test('a destructor can take a lock that the last owner of its value died with', TIME_LIMIT, () => {
  const { victim, File, its, heap, locked, recover } = setUp()
  const file = new victim.Arc(File, { fd: 3 }, { heap: its })
  const inner = new victim.Arc(File, { fd: 4 }, { heap: its })
  new victim.Arc(victim.Mutex.of(victim.Arc.of(File)), inner, { heap: its })
  file.value.fd.lock()
  inner.value.fd.lock()
  recover()
  assert.deepEqual([locked, heap.stats().allocations], [[true, true], 0])
})

test('a lock in a value that has another owner is freed with the heap', TIME_LIMIT, () => {
  const { survivor, victim, File, its, locked, recover } = setUp()
  const file = new victim.Arc(File, { fd: 3 }, { heap: its })
  const other = pass(file, victim, survivor)
  file.value.fd.lock()
  recover()
  other.release()
  assert.deepEqual(locked, [true])
})

test('unwrapping a value frees what a killed initialiser left in its OnceCell', TIME_LIMIT, () => {
  const { survivor, victim, victimThread, heap, recover } = setUp()
  const { Arc, OnceCell, struct, u32 } = survivor
  const owner = new Arc(struct({ cell: OnceCell.of(Arc.of(u32)) }), undefined, { heap })
  const borrowed = pass(owner, survivor, victim)
  const child = new victim.Arc(victim.u32, 1, { heap: borrowed.heap })
  const bytes = new Uint8Array(heap.memory)
  const { cell } = borrowed.value
  let atDeath
  victimThread.watcher = {
    before: ({ name }) => void (name === 'store' && child.strongCount() === 2 && (atDeath ??= bytes.slice())),
    after() {},
  }
  cell.set(child)
  bytes.set(atDeath)
  recover()
  assert.deepEqual([owner.intoInner(), heap.stats().allocations], [{ cell: undefined }, 0])
})

test('a death just after makeMut has moved a value loses none of its fields', TIME_LIMIT, () => {
  const { victim, its, heap, recover } = setUp()
  const { Arc, struct, u32 } = victim
  const parent = new Arc(struct({ child: Arc.of(u32) }), { child: new Arc(u32, 1, { heap: its }) }, { heap: its })
  parent.downgrade()
  Object.getPrototypeOf(parent._location).born = () => assert.fail('killed')
  assert.throws(() => parent.makeMut(), /killed/)
  recover()
  assert.equal(heap.stats().allocations, 0)
})
