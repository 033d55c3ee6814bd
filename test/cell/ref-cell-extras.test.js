import assert from 'node:assert/strict'
import { test } from 'node:test'
import { AtomicRefCell, configure, f64, struct } from 'portable-atomics'

test('a clone has a copy of the data, and asPtr is where that lies', () => {
  const cell = new AtomicRefCell(struct({ x: f64 }), { x: 1.5 })
  const clone = cell.clone()
  cell.borrowMut().value.x = 2
  assert.throws(() => cell.clone(), { name: 'BorrowError' })
  assert.deepEqual(
    [cell, clone].map((one) => f64.view(one.memory, one.asPtr()).value),
    [2, 1.5],
  )
})

test('with debug, a conflict shows where the borrow that is still held was taken', () => {
  configure({ debug: true })
  const cell = new AtomicRefCell(f64)
  const early = () => cell.borrow()
  const culprit = () => cell.borrow()
  early().release()
  culprit()
  assert.throws(
    () => cell.borrowMut(),
    ({ message }) => /at culprit/.test(message) && !/at early/.test(message),
  )
})
