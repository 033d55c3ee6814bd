import assert from 'node:assert/strict'
import { test } from 'node:test'
import { AtomicU32 } from 'portable-atomics'
import { race, spawn, TEAMS, until } from './threads.js'

test('threads take the backends in turn', async () => {
  const describe = (_, { capabilities }, index) => `${index} ${capabilities().backend} ${typeof Atomics}`
  assert.deepEqual(await race(4, describe, null, { backends: [...TEAMS.mixed, 'no-atomics'] }), [
    '0 wasm object',
    '1 atomics object',
    '2 critical-section object',
    '3 critical-section undefined',
  ])
})

test('handles travel both ways', async () => {
  const { result } = spawn(async (given, { AtomicU64 }) => new AtomicU64(given.load() + 1), new AtomicU32(6))
  assert.equal((await result).load(), 7n)
})

test('a failure in a thread reaches the test', async () => {
  await assert.rejects(spawn((_, { AtomicU8 }) => new AtomicU8(256)).result, { code: 'ERR_OUT_OF_RANGE' })
  await assert.rejects(spawn(() => process.exit(3)).result, /exited with code 3/)
  await assert.rejects(spawn((word) => word.wait(0), new AtomicU32(), { timeLimit: 50 }).result, /did not finish/)
  await assert.rejects(
    until(() => false, 5),
    /Still false/,
  )
})

test('no worker outlives its test', async (t) => {
  let worker
  await t.test('a test that leaves one blocked', () => {
    worker = spawn((word) => word.wait(0), new AtomicU32()).worker
    assert.notEqual(worker.threadId, -1)
  })
  assert.equal(worker.threadId, -1)
})
