import assert from 'node:assert/strict'
import { test } from 'node:test'
import { setImmediate as turn } from 'node:timers/promises'
import { refuses } from '../support/errors.js'
import { ABORTED, onEveryBackend, pending, TIMED_OUT } from './waiting.js'

await onEveryBackend(({ array, AtomicU32, Mutex, OnceCell, struct, u32 }) => {
  const Pair = struct({ a: u32, b: u32 })

  test('the first value stays, whichever way it came', async () => {
    for (const fill of [
      (cell) => cell.set(0),
      (cell) => cell.getOrInit(() => 0),
      (cell) => cell.getOrInitAsync(() => 0),
    ]) {
      const cell = new OnceCell(u32)
      const waiting = cell.waitAsync()
      await pending(waiting)
      assert.deepEqual([cell.initialized, cell.get()], [false, undefined])
      await fill(cell)
      assert.deepEqual([cell.initialized, cell.set(1)], [true, false])
      const values = [cell.get(), cell.wait(), cell.getOrInit(assert.fail), cell.getOrInitAsync(assert.fail), waiting]
      assert.deepEqual(await Promise.all(values), [0, 0, 0, 0, 0])
    }
  })

  test('plain data in it is read-only, and atomics and locks work', () => {
    const value = new OnceCell(struct({ id: u32, hits: AtomicU32, total: Mutex.of(u32) }), { id: 1 }).get()
    refuses(() => (value.id = 2), 'ERR_READ_ONLY')
    value.hits.add(1)
    assert.deepEqual([value.hits.load(), value.total.withLock((guard) => ++guard.value)], [1, 1])
  })

  test('an initialiser that throws lets the next caller try', async () => {
    const cell = new OnceCell(u32)
    assert.throws(() => cell.getOrInit(() => assert.fail('first')), /first/)
    const inits = [() => turn().then(() => assert.fail('second')), () => turn(3), assert.fail]
    const [second, ...rest] = inits.map((init) => cell.getOrInitAsync(init))
    assert.equal(cell.set(9), false)
    await assert.rejects(second, /second/)
    assert.deepEqual(await Promise.all(rest), [3, 3])
  })

  test('a caller that gives up on the initialiser of another leaves it running', async () => {
    const [cell, controller] = [new OnceCell(u32), new AbortController()]
    let finish
    const first = cell.getOrInitAsync(() => new Promise((resolve) => (finish = resolve)))
    await assert.rejects(cell.getOrInitAsync(assert.fail, { timeout: 1 }), TIMED_OUT)
    const [aborted, last] = [{ signal: controller.signal }, {}].map((options) =>
      cell.getOrInitAsync(assert.fail, options),
    )
    controller.abort()
    await assert.rejects(aborted, ABORTED)
    finish(4)
    assert.deepEqual(await Promise.all([first, last]), [4, 4])
  })

  test('a value that does not fit leaves nothing behind', () => {
    const cell = new OnceCell(Pair)
    refuses(() => cell.set({ a: 1, b: -1 }), 'ERR_OUT_OF_RANGE')
    assert.deepEqual(cell.getOrInit(() => ({ b: 2 })).toJSON(), { a: 0, b: 2 })
  })

  test('an initialiser that returns nothing, or a promise to the blocking form, does not make zeros final', async () => {
    for (const layout of [u32, Pair, array(u32, 2), AtomicU32, Mutex.of(Pair)]) {
      const cell = new OnceCell(layout)
      refuses(() => cell.getOrInit(() => {}), 'ERR_INVALID_TYPE')
      refuses(() => cell.getOrInit(async () => ({ a: 1 })), 'ERR_INVALID_TYPE', /getOrInitAsync/)
      refuses(() => cell.set(Promise.resolve({ a: 1 })), 'ERR_INVALID_TYPE')
      await assert.rejects(
        cell.getOrInitAsync(async () => {}),
        { code: 'ERR_INVALID_TYPE' },
      )
      assert.equal(cell.initialized, false)
    }
  })

  test('without a layout it runs something once', () => {
    const cell = new OnceCell()
    let runs = 0
    for (let call = 0; call < 2; call++) cell.getOrInit(() => runs++)
    assert.deepEqual([runs, cell.initialized], [1, true])
  })

  test('an initialiser that comes back to its cell throws', () => {
    const cell = new OnceCell(u32)
    refuses(() => cell.getOrInit(() => cell.getOrInit(() => 1)), 'ERR_DEADLOCK')
    refuses(() => cell.getOrInit(() => cell.wait({ timeout: 50 })), 'ERR_DEADLOCK')
    assert.equal(cell.set(2), true)
  })

  test('a layout with a destructor is refused', () => {
    refuses(() => OnceCell.of(struct({ id: u32 }, { name: 'Dropped', drop() {} })), 'ERR_INVALID_LAYOUT')
  })
})
