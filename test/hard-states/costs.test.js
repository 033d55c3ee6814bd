import assert from 'node:assert/strict'
import { costsStayFlat, times } from '../harness/cost.js'

const FORMS = [
  ['An ordinary', undefined],
  ['A recoverable', { recoverable: true }],
]

/** An async call that joins the waiters, and is aborted once it has. */
const aborted = (where, start) => ({
  in: where,
  ready(things, library) {
    const controller = new AbortController()
    start(things, { signal: controller.signal }, library).catch(() => {})
    return controller
  },
  run: (things, library, controller) => controller.abort(),
})

/** `held` has the guards in the order in which they were granted, so releasing the first lets the next waiter in. */
function withWaiters(lock, count, take) {
  const held = []
  times(count, () => take(lock).then((guard) => held.push(guard)))
  return { lock, held }
}
const handOver = { in: ['waited on'], run: ({ held }) => held.shift().release() }

/** As many handles as holds, since what a thread holds is its own and not a handle's. */
const holdsThrough = (lock, count, take, { revive, share }) => ({
  lock,
  held: times(count, () => take(revive(share(lock)))),
})

costsStayFlat({
  name: 'Mutex',
  size: 20,
  states: {
    free: ({ bytes, Mutex }, size) => ({ lock: new Mutex(bytes(size)) }),
    'waited on': ({ Mutex }, size) => withWaiters(new Mutex(), size, (lock) => lock.lockAsync()),
  },
  calls: {
    tryLock: ({ lock }) => lock.tryLock()?.release(),
    withLock: { in: ['free'], run: ({ lock }) => lock.withLock(() => {}) },
    withLockAsync: ({ lock }) => lock.withLockAsync(() => {}),
    release: handOver,
    abort: aborted(['waited on'], ({ lock }, options) => lock.lockAsync(options)),
  },
})

for (const [form, options] of FORMS) {
  const newLock = ({ RwLock, u32 }) => new RwLock(u32, 0, options)
  costsStayFlat({
    name: `${form} RwLock`,
    size: 20,
    states: {
      free: ({ bytes, RwLock }, size) => ({ lock: new RwLock(bytes(size), undefined, options) }),
      read: (library, size) => holdsThrough(newLock(library), size, (lock) => lock.read(), library),
      'waited on': (library, size) => withWaiters(newLock(library), size, (lock) => lock.writeAsync()),
    },
    calls: {
      tryRead: ({ lock }) => lock.tryRead()?.release(),
      tryWrite: ({ lock }) => lock.tryWrite()?.release(),
      withRead: { in: ['free', 'read'], run: ({ lock }) => lock.withRead(() => {}) },
      withReadAsync: ({ lock }) => lock.withReadAsync(() => {}),
      withWriteAsync: ({ lock }) => lock.withWriteAsync(() => {}),
      downgrade: { in: ['free'], run: ({ lock }) => lock.write().downgrade().release() },
      release: { ...handOver, in: ['read', 'waited on'] },
      abort: aborted(['read', 'waited on'], ({ lock }, limits) => lock.writeAsync(limits)),
    },
  })

  costsStayFlat({
    name: `${form} Semaphore`,
    size: 20,
    states: {
      free: ({ Semaphore }, size) => ({ lock: new Semaphore(size, options) }),
      full: (library, size) =>
        holdsThrough(new library.Semaphore(size, options), size, (lock) => lock.acquire(), library),
      'waited on': ({ Semaphore }, size) => withWaiters(new Semaphore(1, options), size, (lock) => lock.acquireAsync()),
    },
    calls: {
      available: ({ lock }) => lock.available,
      tryAcquire: ({ lock }) => lock.tryAcquire()?.release(),
      acquireAsync: ({ lock }) => lock.acquireAsync(),
      release: ({ lock }) => lock.release(),
      "a permit's release": { ...handOver, in: ['full', 'waited on'] },
      abort: aborted(['full', 'waited on'], ({ lock }, limits) => lock.acquireAsync(limits)),
    },
  })

  costsStayFlat({
    name: `${form} AtomicRefCell`,
    size: 20,
    states: {
      free: ({ AtomicRefCell, bytes }, size) => ({ lock: new AtomicRefCell(bytes(size), undefined, options) }),
      borrowed: (library, size) =>
        holdsThrough(new library.AtomicRefCell(library.u32, 0, options), size, (cell) => cell.borrow(), library),
    },
    calls: {
      borrow: ({ lock }) => lock.borrow().release(),
      tryBorrowMut: ({ lock }) => lock.tryBorrowMut()?.release(),
      clone: { in: ['borrowed'], run: ({ held }) => held[0].clone() },
      release: { ...handOver, in: ['borrowed'] },
    },
  })
}

const withCall = (thing, call) => {
  call(thing)
  return thing
}

costsStayFlat({
  name: 'OnceCell',
  size: 20,
  states: {
    set: ({ bytes, OnceCell }, size) => new OnceCell(bytes(size), new Uint8Array(size)),
    'waited on': ({ OnceCell, u32 }, size) =>
      withCall(new OnceCell(u32), (cell) => times(size, () => cell.getOrInitAsync(() => new Promise(() => {})))),
  },
  calls: {
    get: (cell) => cell.get(),
    set: (cell) => cell.set(1),
    getOrInitAsync: (cell) => cell.getOrInitAsync(() => 1),
    waitAsync: (cell) => cell.waitAsync(),
    abort: aborted(['waited on'], (cell, options) => cell.getOrInitAsync(() => 1, options)),
  },
})

const sleep = ({ mutex, changed }, options) => mutex.withLockAsync((guard) => changed.waitAsync(guard, options))

costsStayFlat({
  name: 'Condvar',
  size: 20,
  states: {
    'waited on': ({ Condvar, Mutex }, size) =>
      withCall({ mutex: new Mutex(), changed: new Condvar() }, (things) => times(size, () => sleep(things))),
  },
  calls: {
    waitAsync: (things) => sleep(things),
    notifyOne: ({ changed }) => changed.notifyOne(),
    notifyAll: ({ changed }) => changed.notifyAll(),
    abort: aborted(['waited on'], sleep),
  },
  grows: [{ call: 'notifyAll', doc: 'docs/locks.md', says: 'wakes the longest waiter, or all.' }],
})

costsStayFlat({
  name: 'CancelToken',
  size: 20,
  states: {
    'waited on': ({ CancelToken }, size) =>
      withCall(new CancelToken(), (token) => times(size, () => token.waitAsync())),
  },
  calls: {
    cancelled: (token) => token.cancelled,
    signal: (token) => token.signal,
    waitAsync: (token) => token.waitAsync(),
    abort: aborted(['waited on'], (token, options) => token.waitAsync(options)),
  },
})

for (const [form, options] of FORMS) {
  /** `size` counts pages of 512 bytes, of which a share is taken by `Arc`s of 256. */
  const heapWith = (share) => (library, size) => {
    const heap = new library.Heap({ bytes: 512 * size, ...options })
    const layout = library.bytes(240)
    const held = times(Math.max(2 * size * share, 1), () => new library.Arc(layout, undefined, { heap }))
    return { heap, layout, held, arc: held[0] }
  }
  const withRoom = (run) => ({ in: ['empty', 'half full'], run })
  /** A thread's first block of a size is found by a search of the heap, which is not counted. */
  const allocAndFree = (bytes) => {
    const run = ({ heap }) => heap.free(heap.alloc(bytes))
    return { ...withRoom(run), ready: run }
  }
  costsStayFlat({
    name: `${form} Heap`,
    size: 128,
    states: { empty: heapWith(0), 'half full': heapWith(0.5), full: heapWith(1) },
    calls: {
      'alloc and free of a small block': allocAndFree(100),
      'alloc and free of a large block': allocAndFree(20_000),
      'new Arc': withRoom(({ heap, layout }, { Arc }) => new Arc(layout, undefined, { heap })),
      'a makeMut that copies': withRoom(({ arc }) => arc.clone().makeMut()),
      'the last release, and a new Arc in its place': {
        in: ['half full', 'full'],
        run({ heap, layout, held }, { Arc }) {
          held.splice(held.length >> 1, 1)[0].release()
          held.push(new Arc(layout, undefined, { heap }))
        },
      },
      clone: ({ arc }) => arc.clone().release(),
      'downgrade and upgrade': ({ arc }) => arc.downgrade().upgrade(),
      getMut: ({ arc }) => arc.getMut(),
      'share and revive': ({ arc }, { revive, share }) => revive(share(arc)),
      stats: { in: ['half full', 'full'], run: ({ heap }) => heap.stats() },
    },
    grows: [
      {
        call: 'stats',
        doc: 'docs/ownership.md',
        says: 'proportion to what is in use: `stats()`',
      },
    ],
  })
}

/** Each has bytes to spare, so it is full by its capacity. */
const CHANNELS = {
  numbers: ({ channel, u32 }, capacity) => ({ ends: channel(u32, capacity), message: 1 }),
  blobs: ({ blob, channel }, capacity) => ({
    ends: channel(blob, capacity, { bytes: 512 * capacity }),
    message: new Uint8Array(200),
  }),
  Arcs({ Arc, channel, Heap, u32 }, capacity) {
    const heap = new Heap({ bytes: 0x4000 })
    return {
      ends: channel(Arc.of(u32), capacity, { heap, bytes: 512 * capacity }),
      message: new Arc(u32, 1, { heap }),
      heap,
    }
  },
}

/** Its chunks are as small as they get, and there are 64 for each unit of size. */
function fullByBytes({ blob, channel }, size) {
  const [[sender, receiver], message] = [channel(blob, 64 * size, { bytes: 4096 * size }), new Uint8Array(1000)]
  while (sender.trySend(message));
  // The first try that fails finds out which parts are full.
  sender.trySend(message)
  return { sender, receiver, message }
}

costsStayFlat({
  name: 'A channel that is full by bytes',
  size: 20,
  states: { full: fullByBytes },
  calls: {
    trySend: ({ sender, message }) => sender.trySend(message),
    sendAsync: ({ sender, message }) => sender.sendAsync(message),
    'recv and send': ({ sender, receiver }) => sender.send(receiver.recv()),
  },
})

for (const [kind, open] of Object.entries(CHANNELS)) {
  const channelWith = (use) => (library, size) => {
    const { ends, ...rest } = open(library, size)
    const things = { sender: ends[0], receiver: ends[1], ...rest }
    times(size, () => use(things))
    return things
  }
  const send = ({ sender, message }) => assert.ok(sender.trySend(message))
  const fillAndWait = (library, size) =>
    withCall(channelWith(send)(library, size), ({ sender, message }) => times(size, () => sender.sendAsync(message)))
  costsStayFlat({
    name: `A channel of ${kind}`,
    size: 20,
    states: {
      empty: channelWith(() => {}),
      full: channelWith(send),
      'senders wait': fillAndWait,
      'receivers wait': channelWith(({ receiver }) => receiver.recvAsync()),
    },
    calls: {
      trySend: ({ sender, message }) => sender.trySend(message),
      send: { in: ['empty', 'receivers wait'], run: ({ sender, message }) => sender.send(message) },
      sendAsync: ({ sender, message }) => sender.sendAsync(message),
      tryRecv: ({ receiver }) => receiver.tryRecv(),
      recv: { in: ['full', 'senders wait'], run: ({ receiver }) => receiver.recv() },
      recvAsync: ({ receiver }) => receiver.recvAsync(),
      trySelect: ({ receiver }, { trySelect }) => trySelect({ receiver }),
      length: ({ receiver }) => receiver.length,
      clone: ({ sender }) => sender.clone().release(),
      'share and revive, and the first call': ({ receiver }, { revive, share }) => revive(share(receiver)).length,
      'the abort of a send': aborted(['full', 'senders wait'], ({ sender, message }, options) =>
        sender.sendAsync(message, options),
      ),
      'the abort of a receive': aborted(['empty', 'receivers wait'], ({ receiver }, options) =>
        receiver.recvAsync(options),
      ),
      close: { in: ['empty', 'full', 'receivers wait'], run: ({ sender }) => sender.close() },
    },
    grows: [{ call: 'close', in: ['receivers wait'], doc: 'docs/channels.md', says: 'All waiters then wake.' }],
  })
}
