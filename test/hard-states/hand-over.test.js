// A thread that holds something at every moment, hand over hand through two handles, while another looks for holders.

import assert from 'node:assert/strict'
import { test } from 'node:test'
import { pass, Simulation, TIME_LIMIT } from '../harness/simulation.js'

const RECOVERABLE = { recoverable: true }

const SUBJECTS = {
  RwLock: {
    make: ({ RwLock, u32 }) => new RwLock(u32, 0, RECOVERABLE),
    hold: (lock) => lock.read(),
    exclude: (lock) => lock.tryWrite(),
  },
  Semaphore: {
    make: ({ Semaphore }) => new Semaphore(3, RECOVERABLE),
    hold: (semaphore) => semaphore.tryAcquire(),
    exclude: (semaphore) => semaphore.tryAcquire(3),
  },
  AtomicRefCell: {
    make: ({ AtomicRefCell, u32 }) => new AtomicRefCell(u32, 0, RECOVERABLE),
    hold: (cell) => cell.tryBorrow(),
    exclude: (cell) => cell.tryBorrowMut(),
  },
}

for (const [name, { make, hold, exclude }] of Object.entries(SUBJECTS)) {
  test(`a recoverable ${name} sees a holder that changes handles at any step of the look`, TIME_LIMIT, () => {
    const simulation = new Simulation()
    const thread = simulation.thread()
    const [rival, holder] = [thread.load(), simulation.thread().load()]
    for (let handOverAt = 0, steps = 1; handOverAt < steps; handOverAt++) {
      const thing = make(rival)
      const [first, second] = [pass(thing, rival, holder), pass(thing, rival, holder)]
      // The second handle is first used beside another holder, and the first alone.
      const other = hold(thing)
      hold(second).release()
      other.release()
      const held = hold(first)
      steps = 0
      thread.watcher = {
        before() {
          if (steps === handOverAt && hold(second)) held.release()
          steps++
        },
        after() {},
      }
      const granted = exclude(thing)
      thread.watcher = undefined
      assert.ok(!granted, `It was granted after a hand-over before step ${handOverAt}`)
    }
  })
}
