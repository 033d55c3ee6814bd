// Locks in structs, in Arcs and in parcels.

import assert from 'node:assert/strict'
import { test } from 'node:test'
import { setImmediate as turn } from 'node:timers/promises'
import { refuses } from '../support/errors.js'
import { heapFor, releaseAll } from '../support/ownership.js'
import { onEveryBackend, pending, RELEASED } from './waiting.js'

await onEveryBackend((library, backend) => {
  const { Arc, Barrier, Condvar, Mutex, OnceCell, revive, RwLock, Semaphore, share, struct, u32, WaitGroup } = library
  const All = struct({
    mutex: Mutex.of(u32),
    lock: RwLock.of(u32),
    cell: OnceCell.of(u32),
    changed: Condvar,
    permits: Semaphore,
    step: Barrier,
    tasks: WaitGroup,
  })
  const START = { mutex: 1, lock: 2, cell: 3, changed: null, permits: 4, step: 5, tasks: 6 }
  const json = (value) => JSON.parse(JSON.stringify(value))

  test('releasing an Arc releases the guards and permits taken through it', async (t) => {
    const arc = new Arc(All, START, { heap: heapFor(t, library) })
    const other = arc.clone()
    const { mutex, lock, permits } = arc.value
    const [guard, ...rest] = [mutex.lock(), lock.read(), permits.acquire(4)]
    const waits = [other.value.mutex.lockAsync(), other.value.lock.writeAsync(), other.value.permits.acquireAsync()]
    await pending(...waits)
    arc.release()
    releaseAll(...(await Promise.all(waits)), guard, ...rest)
    for (const use of [() => guard.value, () => mutex.tryLock(), () => lock.tryRead(), () => permits.release()]) {
      refuses(use, 'ERR_RELEASED')
    }
    assert.deepEqual(json(other), START)
    other.release()
  })

  test('a released handle cannot queue behind the waiters of a live one', async (t) => {
    const arc = new Arc(Mutex.of(), undefined, { heap: heapFor(t, library) })
    const other = arc.clone()
    const stale = other.value
    other.release()
    arc.value.lock()
    const waiting = arc.value.lockAsync()
    const outcome = await Promise.race([stale.lockAsync().catch(({ code }) => code), turn('queued')])
    arc.release()
    await assert.rejects(waiting, RELEASED)
    assert.equal(outcome, 'ERR_RELEASED')
  })

  test('a wait on an outside Condvar ends with the Arc of its mutex', async (t) => {
    const arc = new Arc(Mutex.of(), undefined, { heap: heapFor(t, library) })
    const waiting = new Condvar().waitAsync(arc.value.lock(), { timeout: 5_000 })
    arc.release()
    assert.equal(await Promise.race([waiting.catch(({ code }) => code), turn().then(turn).then(turn)]), 'ERR_RELEASED')
  })

  test('a wait that ends with the Arc of its Condvar takes an outside mutex again', async (t) => {
    const [arc, mutex] = [new Arc(Condvar, undefined, { heap: heapFor(t, library) }), new Mutex(u32, 7)]
    const guard = mutex.lock()
    const waiting = arc.value.waitAsync(guard)
    const other = mutex.lock()
    arc.release()
    await pending(waiting)
    other.release()
    await assert.rejects(waiting, RELEASED)
    assert.equal(guard.value, 7)
  })

  test('an async initialiser that outlives its Arc writes nothing', async (t) => {
    const arc = new Arc(OnceCell.of(u32), undefined, { heap: heapFor(t, library) })
    const other = arc.clone()
    let finish
    const late = arc.value.getOrInitAsync(() => new Promise((resolve) => (finish = resolve)))
    await turn()
    arc.release()
    assert.equal(other.value.set(2), true)
    finish(1)
    await assert.rejects(late, RELEASED)
    assert.equal(other.value.get(), 2)
    other.release()
  })

  test('Arcs in locks and cells go with their holder', (t) => {
    const heap = heapFor(t, library)
    const inner = new Arc(u32, 7, { heap })
    const Slot = Arc.of(u32)
    const Holder = struct({
      mutex: Mutex.of(Slot),
      lock: RwLock.of(Slot),
      cell: OnceCell.of(struct({ slot: Slot, id: u32 })),
    })
    const holder = new Arc(Holder, { lock: inner }, { heap })
    holder.value.mutex.withLock((guard) => (guard.value = inner))
    refuses(() => holder.value.cell.set({ slot: inner, id: -1 }), 'ERR_OUT_OF_RANGE')
    assert.equal(holder.value.cell.getOrInit(() => ({ slot: inner })).slot.value, 7)
    assert.equal(inner.strongCount(), 4)
    releaseAll(inner, holder)
  })

  test('makeMut copies the values, and refuses a held lock', (t) => {
    const arc = new Arc(All, START, { heap: heapFor(t, library) })
    const other = arc.clone()
    other.value.mutex.withLock(() => refuses(() => arc.makeMut(), 'ERR_LOCKED'))
    arc.makeMut().mutex.lock().value = 9
    assert.deepEqual(json(other), START)
    assert.deepEqual(arc.tryUnwrap(), { ...START, mutex: 9, changed: undefined })
    other.release()
  })

  test('a lock inside a lock is released with the outer guard', () => {
    const outer = new RwLock(Mutex.of(u32))
    const inner = outer.withRead((guard) => guard.value.lock())
    refuses(() => inner.value, 'ERR_RELEASED')
    assert.ok(outer.read().value.tryLock())
  })

  if (backend !== 'wasm' && backend !== 'atomics') return

  test('each goes through share, alone or in a struct', () => {
    const all = All.create(START)
    const parts = Object.fromEntries(Object.keys(START).map((name) => [name, all[name]]))
    const copies = revive(structuredClone(share([all, parts])))
    all.tasks.done()
    all.mutex.withLock((guard) => guard.value++)
    for (const copy of copies) {
      assert.deepEqual(json(copy), { ...START, mutex: 2, tasks: 5 })
      for (const name in START) assert.equal(copy[name].constructor, all[name].constructor)
    }
  })

  test('guards and permits stay in their thread', () => {
    const { mutex, lock, permits } = All.create(START)
    for (const held of [mutex.lock(), lock.read(), new RwLock().write(), permits.acquire()]) {
      refuses(() => share(held), 'ERR_NOT_SHAREABLE')
      assert.throws(() => structuredClone(held), { name: 'DataCloneError' })
    }
    assert.throws(() => structuredClone(mutex), { name: 'DataCloneError' })
  })
})
