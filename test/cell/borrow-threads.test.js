import assert from 'node:assert/strict'
import { test } from 'node:test'
import { array, AtomicBool, AtomicRefCell, AtomicU32, option, u32, union } from 'portable-atomics'
import { refuses } from '../support/errors.js'
import { race, spawn, TEAMS, until } from '../support/threads.js'

const halves = (all) => [all.slice(0, all.length / 2), all.slice(all.length / 2)]

for (const [team, backends] of Object.entries(TEAMS)) {
  test(`polling threads never meet a writer: ${team}`, async () => {
    const cell = new AtomicRefCell(array(u32, 2))
    const body = (cell) => {
      let torn = 0
      for (let writes = 0; writes < 3000;) {
        const reader = cell.tryBorrow()
        if (reader) {
          const copy = reader.clone()
          reader.release()
          if (copy.value.get(0) !== copy.value.get(1)) torn++
          copy.release()
        }
        const parts = cell.tryBorrowMut()?.mapSplit((all) => [all.slice(0, 1), all.slice(1)])
        for (const part of parts ?? []) {
          part.value.set(0, part.value.get(0) + 1)
          part.release()
        }
        if (parts) writes++
      }
      return torn
    }
    assert.deepEqual(await race(3, body, cell, { backends }), [0, 0, 0])
    assert.deepEqual(cell.borrowMut().value.toArray(), [9000, 9000])
  })
}

test('parts move to different workers, and the cell stays borrowed until the last is released', async () => {
  const cell = new AtomicRefCell(array(u32, 4000))
  const quarters = cell
    .borrowMut()
    .mapSplit(halves)
    .flatMap((half) => half.mapSplit(halves))
  const turn = new AtomicU32()
  const body = ({ part, turn, id }) => {
    const eighths = part.mapSplit((all) => [all.slice(0, 500), all.slice(500)])
    eighths.forEach((eighth, index) => eighth.value.fill(2 * id + index))
    for (let now; (now = turn.load()) < id;) turn.wait(now)
    for (const eighth of eighths) eighth.release()
  }
  const threads = quarters.map((part, index) =>
    spawn(body, { part, turn, id: index + 1 }, { backend: TEAMS.mixed[index % 3] }),
  )
  for (const part of quarters) refuses(() => part.value, 'ERR_RELEASED')
  for (const { result } of threads) {
    assert.equal(cell.tryBorrow(), undefined)
    turn.add(1)
    turn.notifyAll()
    await result
  }
  assert.deepEqual(
    cell.borrow().value.toArray(),
    Array.from({ length: 4000 }, (_, index) => 2 + Math.floor(index / 500)),
  )
})

test('a guard comes back from a worker, still borrowing', async () => {
  const cell = new AtomicRefCell(u32, 1)
  const body = (guard) => {
    guard.value++
    return guard
  }
  const guard = await spawn(body, cell.borrowMut()).result
  assert.deepEqual([guard.value, cell.tryBorrow()], [2, undefined])
  guard.release()
  assert.equal(cell.borrow().value, 2)
})

test('threads that compete for the last counts never pass the limit', async () => {
  const memory = new SharedArrayBuffer(12)
  const counts = new Uint16Array(memory, 0, 2)
  counts[0] = 30_000
  const body = (cell) => {
    let taken = 0
    while (cell.tryBorrow()) taken++
    return taken
  }
  const taken = await race(3, body, AtomicRefCell.of(u32).view(memory))
  assert.deepEqual([taken[0] + taken[1] + taken[2], ...counts], [35_535, 65_535, 0])
})

test("toJSON and inspection never fail another thread's borrowMut, and never show half a write", async () => {
  const state = { cell: new AtomicRefCell(array(u32, 8)), done: new AtomicBool() }
  const body = async ({ cell, done }, { BorrowError }, index) => {
    const { inspect } = await import('node:util')
    let faults = 0
    for (let round = 1; index === 0 && !done.load(); round++) {
      const guard = cell.tryBorrowMut()
      if (!guard) faults++
      for (let at = 0; at < 8; at++) guard?.value.set(at, round)
      guard?.release()
      // Pauses of many lengths, so that some observations fit between two writes and some just fail to.
      for (let pause = (round * 37) % 2000; pause > 0; pause--) done.load()
    }
    for (const seen = new Set(); index === 1 && seen.size < 300;) {
      if (new Set(inspect(cell).match(/(?<=\s)\d+/g)).size > 1) faults++
      try {
        const values = cell.toJSON()
        if (new Set(values).size > 1) faults++
        // On one core a new value comes only once a time slice, so repeats count as well in the end.
        seen.add(performance.now() > 3000 ? Symbol() : values[0])
      } catch (error) {
        if (!(error instanceof BorrowError)) throw error
      }
    }
    done.store(true)
    return faults
  }
  assert.deepEqual(await race(2, body, state), [0, 0])
})

test('a killed thread leaves its borrow in place', async () => {
  const state = { cell: new AtomicRefCell(u32), ready: new AtomicU32() }
  const body = ({ cell, ready }) => {
    cell.borrowMut()
    ready.store(1)
    ready.wait(1)
  }
  const { worker } = spawn(body, state)
  await until(() => state.ready.load() === 1)
  await worker.terminate()
  assert.throws(() => state.cell.borrow(), /already mutably borrowed/)
})

test('toJSON shows no torn union, and does not fail on one', { timeout: 60_000 }, async () => {
  const state = { cell: new AtomicRefCell(union({ a: option(u32), b: u32 })), done: new AtomicBool() }
  const body = ({ cell, done }, _, index) => {
    const seen = new Set()
    for (let round = 0; index === 0 && !done.load(); round++) {
      const guard = cell.borrowMut()
      guard.value = round % 2 ? { kind: 'a', value: 1 } : { kind: 'b', value: 999 }
      guard.release()
      for (let pause = round % 64; pause > 0; pause--) done.load()
    }
    for (let round = 0; index === 1 && round < 20_000; round++) {
      try {
        seen.add(JSON.stringify(cell))
      } catch (error) {
        seen.add(error.name)
      }
    }
    if (index === 1) done.store(true)
    return [...seen]
  }
  const allowed = ['{"kind":"a","value":null}', '{"kind":"a","value":1}', '{"kind":"b","value":999}', 'BorrowError']
  const [, seen] = await race(2, body, state)
  assert.deepEqual(
    seen.filter((text) => !allowed.includes(text)),
    [],
  )
})
