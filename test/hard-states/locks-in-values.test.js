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

test('a destructor can take a lock in a value that the dead thread listed later', TIME_LIMIT, () => {
  const { survivor, victim, its, recover } = setUp()
  const free = []
  function define({ Mutex, struct, u32, Weak }) {
    const Parent = struct({ lock: Mutex.of(u32) })
    function drop(child) {
      const parent = child.parent.upgrade()
      free.push(!!parent.value.lock.tryLock())
      parent.release()
    }
    return [Parent, struct({ parent: Weak.of(Parent) }, { name: 'Child', drop })]
  }
  define(survivor)
  const [Parent, Child] = define(victim)
  const first = new victim.Arc(Parent, undefined, { heap: its })
  new victim.Arc(Child, { parent: first.downgrade() }, { heap: its })
  const parent = first.clone()
  first.release()
  parent.value.lock.lock()
  recover()
  assert.deepEqual(free, [true])
})

/** Runs `work`, and puts the heap back to how it was when that first called `die`. */
function dyingIn(heap, work) {
  const bytes = new Uint8Array(heap.memory)
  let atDeath
  work(() => void (atDeath ??= bytes.slice()))
  bytes.set(atDeath)
}

test('a death in one destructor leaves the others to run, and no lock behind a field held', TIME_LIMIT, () => {
  const { survivor, victim, heap, its, recover } = setUp()
  const closed = []
  function define({ Arc, Mutex, struct, u32 }, drop) {
    const Socket = struct({ fd: u32, pool: Arc.of(Mutex.of(u32)) }, { name: 'Socket', drop })
    return struct({ a: Socket, b: Socket, c: Socket })
  }
  define(survivor, (socket) => closed.push(socket.fd))
  const pool = new survivor.Arc(survivor.Mutex.of(survivor.u32), 0, { heap })
  dyingIn(heap, (die) => {
    const Sockets = define(victim, (socket) => socket.fd === 2 && (socket.pool.value.lock(), die()))
    const lent = pass(pool, survivor, victim)
    const value = { a: { fd: 1, pool: lent }, b: { fd: 2, pool: lent }, c: { fd: 3, pool: lent } }
    const sockets = new victim.Arc(Sockets, value, { heap: its })
    lent.release()
    sockets.release()
  })
  recover()
  assert.deepEqual([closed, pool.strongCount(), !!pool.value.tryLock()], [[3], 1, true])
})

test('a lock in a value is freed also if the first thread that recovers it dies', TIME_LIMIT, () => {
  const simulation = new Simulation()
  const rescuerThread = simulation.thread()
  const [survivor, victim, rescuer] = [simulation.thread().load(), simulation.thread().load(), rescuerThread.load()]
  const heap = new survivor.Heap({ bytes: 1 << 16, recoverable: true })
  const counter = new survivor.Arc(survivor.Mutex.of(survivor.u32), 0, { heap })
  pass(counter, survivor, victim).value.lock()
  const its = pass(heap, survivor, rescuer)
  dyingIn(heap, (die) => {
    // Its first exchange takes the victim's sheet over.
    rescuerThread.watcher = { before() {}, after: ({ name }) => void (name === 'compareExchange' && die()) }
    rescuer.recoverThread(victim.threadId(), its)
  })
  assert.equal(survivor.recoverThread(victim.threadId(), heap), 0)
  survivor.recoverThread(rescuer.threadId(), heap)
  assert.deepEqual([counter.strongCount(), !!counter.value.tryLock()], [1, true])
})

const WAYS_IN = {
  Mutex: (outer) => outer.lock().value,
  OnceCell: (outer) => outer.get(),
  'RwLock, written': (outer) => outer.write().value,
  'RwLock, read': (outer) => outer.read().value,
  'AtomicRefCell, written': (outer) => outer.borrowMut().value,
  'AtomicRefCell, read': (outer) => outer.borrow().value,
}
for (const [name, enter] of Object.entries(WAYS_IN)) {
  test(`a lock is freed that the dead thread reached through an Arc field in a ${name}`, TIME_LIMIT, () => {
    const { survivor, victim, heap, recover } = setUp()
    const { Arc, Mutex, u32 } = survivor
    const options = name.includes(',') ? [{ recoverable: true }] : []
    const inner = new Arc(Mutex.of(u32), 0, { heap })
    const outer = new Arc(survivor[name.split(',')[0]].of(Arc.of(Mutex.of(u32)), ...options), inner, { heap })
    enter(pass(outer, survivor, victim).value).value.lock()
    assert.equal(inner.value.tryLock(), undefined)
    recover()
    assert.deepEqual([!!inner.value.tryLock(), inner.strongCount(), outer.strongCount()], [true, 2, 1])
  })
}
