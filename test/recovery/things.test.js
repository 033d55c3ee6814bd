// What `recoverThread` and the watch functions find in the things that they are given.

import assert from 'node:assert/strict'
import { execFileSync } from 'node:child_process'
import { once } from 'node:events'
import { test } from 'node:test'
import { fileURLToPath } from 'node:url'
import * as library from 'portable-atomics'
import { refuses } from '../support/errors.js'
import { spawn, until } from '../support/threads.js'

const { Arc, array, AtomicRefCell, AtomicU128, AtomicU32, channel, Heap, Mutex, OnceCell, recoverThread } = library
const { revive, ringBuffer, RwLock, Semaphore, share, shareable, string, struct, u32, WaitGroup, watchWorkers } =
  library
const LIMIT = { timeout: 60_000 }
const RECOVERABLE = { recoverable: true }

test('watchWorkers watches all that is in what share takes, and passes over the rest', LIMIT, async (t) => {
  const Table = struct({ hits: AtomicU32, rows: array(Mutex.of(struct({ inner: RwLock.of(u32) })), 3) })
  const heap = new Heap({ bytes: 4096, ...RECOVERABLE })
  const [sender, receiver] = channel(string, 4)
  const shared = {
    name: 'pool',
    holding: new AtomicU32(),
    rest: [ringBuffer(u32, 4), new Date(), new Uint8Array(4), u32, AtomicU32, null],
    locks: new Map([['a', new Set([new Mutex()])]]),
    nested: { permits: [new Semaphore(2, RECOVERABLE)], sender },
    table: Table.create(),
    arc: new Arc(struct({ lock: Mutex.of(u32) }), undefined, { heap }),
  }
  shared.self = shared
  t.after(watchWorkers(shared))
  const { worker } = spawn(({ holding, locks, nested, table, arc }) => {
    for (const lock of locks.get('a')) lock.lock()
    nested.permits[0].acquire(2)
    table.rows.get(2).lock().value.inner.write()
    arc.value.lock.lock()
    holding.store(1)
    holding.wait(1)
  }, shared)
  sender.release()
  await until(() => shared.holding.load() === 1)
  await worker.terminate()
  const row = shared.table.rows.get(2).tryLock()
  const guards = [
    [...shared.locks.get('a')][0].tryLock(),
    row,
    row.value.inner.tryWrite(),
    shared.arc.value.lock.tryLock(),
  ]
  assert.deepEqual(
    guards.map(({ poisoned }) => poisoned),
    [true, true, true, true],
  )
  assert.deepEqual([shared.nested.permits[0].available, receiver.closed, shared.arc.strongCount()], [2, true, 1])
})

test('the instances of a shareable class are searched, and others are refused', LIMIT, async () => {
  class Account {
    #lock
    constructor(lock) {
      this.#lock = lock
    }
    static {
      shareable(this, { name: 'Account', pack: (account) => account.#lock, unpack: (lock) => new this(lock) })
    }
  }
  const lock = new Mutex()
  const { worker, result } = spawn((lock, { threadId }) => lock.lock() && threadId(), lock)
  const id = await result
  await worker.terminate()
  const undeclared = new (class Plain {
    lock = lock
  })()
  refuses(() => recoverThread(id, { undeclared }), 'ERR_NOT_SHAREABLE', /value\.undeclared\.lock/)
  assert.equal(recoverThread(id, [new Account(lock), lock]), 1)
})

test('what was not made recoverable is refused with its path', () => {
  const Pool = struct({ slots: array(struct({ permits: Semaphore }), 2) })
  for (const [things, path] of [
    [[{ limits: [0, new Semaphore(1)] }], /value\.limits\[1\]: this Semaphore/],
    [[new Mutex(), { heap: new Heap({ bytes: 1 }) }], /things\[1\]\.heap: this Heap/],
    [[{ pool: Pool.create() }], /value\.pool\.slots\[0\]\.permits: this Semaphore/],
    [[new AtomicRefCell(u32)], /value: this AtomicRefCell/],
  ]) {
    refuses(() => recoverThread(5, ...things), 'ERR_INVALID_TYPE', path)
    refuses(() => watchWorkers(...things), 'ERR_INVALID_TYPE', /recoverable: true/)
  }
})

test('what has no recoverable form is named in a warning, once', async () => {
  const shared = { tasks: new WaitGroup(), wide: new AtomicU128(), more: [new WaitGroup(), new WaitGroup()] }
  const warnings = []
  const hear = ({ code, message }) => warnings.push([code, /value\.tasks \(WaitGroup\)/.test(message)])
  process.on('warning', hear)
  assert.deepEqual([recoverThread(5, shared), recoverThread(6, shared)], [0, 0])
  await once(process, 'warning')
  process.off('warning', hear)
  assert.deepEqual(warnings, [['WARN_NOT_RECOVERED', true]])
})

test('a lock is recovered even if its data cannot be, which a warning names', async () => {
  const Data = struct({ permits: Semaphore, child: Arc.of(Mutex.of(u32)) })
  const arc = new Arc(Mutex.of(Data), undefined, { heap: new Heap({ bytes: 4096, ...RECOVERABLE }) })
  const lock = arc.value
  new Int32Array(lock.memory.buffer ?? lock.memory, lock.byteOffset)[0] = 2 * 5
  const warnings = []
  const hear = ({ message }) => warnings.push(message)
  process.on('warning', hear)
  assert.equal(recoverThread(5, lock), 1)
  await until(() => warnings.length === 2)
  process.off('warning', hear)
  assert.match(warnings.join(), /value\.permits \(Semaphore\).*value\.child may change/)
})

/** Runs `body` in a thread that then ends, and returns that thread's id. */
async function afterEnd(body, state) {
  const { worker, result } = spawn(body, state)
  const { threadId } = worker
  await result
  await worker.terminate()
  return threadId
}

test('a lock at the end of a long chain of Arc fields is found', LIMIT, async () => {
  const heap = new Heap({ bytes: 16 << 20, ...RECOVERABLE })
  const Link = struct({ lock: Mutex.of(u32), next: Arc.of(library.lazy(() => Link)) })
  const last = new Arc(Link, undefined, { heap })
  let first = last.clone()
  for (let length = 0; length < 50_000; length++) {
    const next = first
    first = new Arc(Link, { next }, { heap })
    next.release()
  }
  recoverThread(await afterEnd((last) => void last.value.lock.lock(), last), first)
  assert.deepEqual([last.value.lock.tryLock().poisoned, last.strongCount()], [true, 2])
})

test("a channel brings its messages' heap along", LIMIT, async () => {
  const heap = new Heap({ bytes: 4096, ...RECOVERABLE })
  const [sender, receiver] = channel(Arc.of(u32), 4, { heap })
  const message = new Arc(u32, 1, { heap })
  sender.send(message)
  recoverThread(await afterEnd((receiver) => void receiver.recv(), receiver), receiver)
  assert.equal(message.strongCount(), 1)
})

test("a destructor finds the dead thread's locks free, whatever the order of the things", LIMIT, async () => {
  const shared = { heap: new Heap({ bytes: 4096, ...RECOVERABLE }), lock: new Mutex() }
  const found = []
  struct({ id: u32 }, { name: 'Ticket', drop: () => found.push(!!shared.lock.tryLock()) })
  const id = await afterEnd(({ heap, lock }, { Arc, struct, u32 }) => {
    new Arc(struct({ id: u32 }, { name: 'Ticket', drop() {} }), { id: 1 }, { heap })
    lock.lock()
  }, shared)
  recoverThread(id, shared)
  assert.deepEqual(found, [true])
})

test('a thread that dies while it fills a OnceCell leaks none of its Arc fields', LIMIT, async () => {
  const heap = new Heap({ bytes: 4096, ...RECOVERABLE })
  const slot = new Arc(OnceCell.of(struct({ child: Arc.of(u32), id: u32 })), undefined, { heap })
  const { worker } = spawn((slot, { Arc, u32 }) => {
    slot.value.set({
      child: new Arc(u32, 1, { heap: slot.heap }),
      get id() {
        return process.exit()
      },
    })
  }, slot)
  const { threadId } = worker
  await once(worker, 'exit')
  recoverThread(threadId, slot)
  assert.deepEqual([heap.stats().allocations, slot.value.set({ id: 2 })], [1, true])
})

test('a OnceCell inside another keeps the counts of its Arc fields', () => {
  const heap = new Heap({ bytes: 4096, ...RECOVERABLE })
  const Data = struct({ inner: OnceCell.of(struct({ child: Arc.of(u32) })), id: u32 })
  const [slot, child] = [new Arc(OnceCell.of(Data), undefined, { heap }), new Arc(u32, 7, { heap })]
  refuses(() => slot.value.set({ inner: { child }, id: -1 }), 'ERR_OUT_OF_RANGE')
  assert.equal(child.strongCount(), 1)
  slot.value.set({ inner: { child }, id: 1 })
  assert.deepEqual([slot.value.get().inner.get().child.value, child.strongCount()], [7, 2])
  slot.release()
  assert.equal(child.strongCount(), 1)
})

test('a parcel, a guard or a plain value in place of a thing is refused', () => {
  const mutex = new Mutex()
  refuses(() => watchWorkers(share({ mutex })), 'ERR_INVALID_TYPE', /parcel/)
  for (const wrong of [undefined, 7, 'mutex', new AtomicU32(), revive(share(mutex)).lock(), () => mutex]) {
    refuses(() => recoverThread(5, wrong), 'ERR_INVALID_TYPE')
  }
})

test('things may be nested deeply, and be very many', LIMIT, () => {
  let deep = { lock: new Mutex() }
  for (let depth = 0; depth < 50_000; depth++) deep = { deep }
  const many = Array.from({ length: 150_000 }, () => new Mutex())
  new Int32Array(many[9].memory.buffer ?? many[9].memory, many[9].byteOffset)[0] = 2 * 5
  assert.equal(recoverThread(5, deep, many), 1)
})

test('a watch follows its Arc through makeMut', LIMIT, async () => {
  // An ordinary heap, whose own recovery would not find the lock.
  const heap = new Heap({ bytes: 4096 })
  const lock = new Arc(Mutex.of(u32), 0, { heap })
  const config = new Arc(struct({ version: u32, lock: Arc.of(Mutex.of(u32)) }), { lock }, { heap })
  const { worker } = spawn(({ config }) => void config.value.lock.value.lock(), { config })
  library.watchWorker(worker, config)
  config.makeMut().version = 2
  await once(worker, 'exit')
  assert.equal(lock.value.tryLock()?.poisoned, true)
})

test("what a destructor throws in a watched recovery comes after the worker's other listeners", LIMIT, () => {
  const program = fileURLToPath(new URL('./fixtures/failing-destructor.js', import.meta.url))
  assert.equal(execFileSync(process.execPath, [program], { encoding: 'utf8', ...LIMIT }), 'exit 0\nSyntaxError\n')
})
