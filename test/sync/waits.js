// Every way to wait, in one shape. It imports nothing, so that any thread or process can run it on its own library.
//
// `make(library, place)` gives a primitive on which `wait(options)` cannot end until `open()`. `place(layout, value)`
// allocates it. A wait that succeeds gives back what it took. `block` is the blocking form, where one thread can try it.

const held = (layout, take, method) => (library, place) => {
  const lock = place(library[layout].of(), undefined)
  const guard = lock[take]()
  return {
    wait: (options) => lock[`${method}Async`](options).then((got) => got.release()),
    open: () => guard.release(),
  }
}

const forms = (target, method, open, then) => ({
  wait: (options) => target[`${method}Async`](options).then(then),
  block: (options) => target[method](options),
  open,
})

export const WAITS = {
  'Mutex.lock': held('Mutex', 'tryLock', 'lock'),
  'RwLock.read': held('RwLock', 'tryWrite', 'read'),
  'RwLock.write behind a writer': held('RwLock', 'tryWrite', 'write'),
  'RwLock.write behind a reader': held('RwLock', 'tryRead', 'write'),
  'Semaphore.acquire': ({ Semaphore }, place) => {
    const semaphore = place(Semaphore, 0)
    return forms(
      semaphore,
      'acquire',
      () => semaphore.release(),
      (permit) => permit.release(),
    )
  },
  'WaitGroup.wait': ({ WaitGroup }, place) => {
    const group = place(WaitGroup, 1)
    return forms(group, 'wait', () => group.done())
  },
  'Barrier.wait': ({ Barrier }, place) => {
    const barrier = place(Barrier, 2)
    return forms(barrier, 'wait', () => void barrier.waitAsync())
  },
  'OnceCell.wait': ({ OnceCell, u32 }, place) => {
    const cell = place(OnceCell.of(u32), undefined)
    return forms(cell, 'wait', () => cell.set(1))
  },
  'Condvar.waitWhile': ({ bool, Condvar, Mutex, struct }, place) => {
    const { closed, changed } = place(struct({ closed: Mutex.of(bool), changed: Condvar }), { closed: true })
    return {
      async wait(options) {
        const guard = closed.tryLock() ?? (await closed.lockAsync())
        await changed.waitWhileAsync(guard, (value) => value, options).finally(() => guard.release())
      },
      block: (options) => closed.withLock((guard) => changed.waitWhile(guard, (value) => value, options)),
      open() {
        const guard = closed.tryLock()
        guard.value = false
        guard.release()
        changed.notifyAll()
      },
    }
  },
}

/** A `place` in the pool. */
export const pooled =
  ({ struct }) =>
  (layout, value) =>
    struct({ it: layout }).create({ it: value }).it
