// The tests that Jest and Vitest each run. Those that start with "fails" must fail, and show the values.

export function declareTests({ test, expect, timers }, library, makers) {
  for (const [name, make] of Object.entries(makers)) {
    test(`${name} differs`, () => {
      expect(make(1)).not.toEqual(make(2))
      expect(make(1)).not.toStrictEqual(make(2))
      // A runner compares what can be iterated by iterating it, and a receiver would wait for more.
      if (name !== 'Receiver') expect({ held: make(1) }).not.toMatchObject({ held: make(2) })
    })
    test(`fails ${name}`, () => expect({ held: make(1) }).toEqual({ held: make(2) }))
  }
  const Point = library.struct({ x: library.u32 })
  test('fails with values', () => expect(Point.create({ x: 1111 })).toEqual(Point.create({ x: 2222 })))
  test('fails with a released view', () => {
    const guard = new library.Mutex(Point).lock()
    const { value } = guard
    guard.release()
    expect(value).toEqual(Point.create())
  })
  test('snapshot', () =>
    expect([makers.struct(1), makers.AtomicU32(2), makers.Receiver(3), makers.SharedMap(4)]).toMatchSnapshot())
  test('watchWorkers', async () => {
    const { Worker } = process.getBuiltinModule('node:worker_threads')
    const mutex = new library.Mutex()
    const stop = library.watchWorkers(mutex)
    const code = `require('portable-atomics').revive(require('node:worker_threads').workerData).lock()`
    const worker = new Worker(code, { eval: true, execArgv: [], workerData: library.share(mutex) })
    await new Promise((resolve) => worker.once('exit', resolve))
    stop()
    expect(mutex.tryLock().poisoned).toBe(true)
  })
  test('fake timers', async () => {
    timers.useFakeTimers()
    const mutex = new library.Mutex()
    const guard = mutex.lock()
    const word = new library.AtomicI32()
    const cache = new library.SharedCache(library.u32, library.u32)
    const loaded = word.waitAsync(0).then(() => 1)
    const waits = Promise.all([mutex.lockAsync(), cache.fetch(0, () => loaded), cache.fetch(0, () => 2)])
    await timers.runAllTimersAsync()
    timers.runAllTimers()
    guard.release()
    word.notifyAll()
    await waits
    timers.useRealTimers()
  })
}
