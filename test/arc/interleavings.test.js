// Every atomic access passes through the host's critical section, so a test can act between any two of them.

import assert from 'node:assert/strict'
import { test } from 'node:test'
import { freshLibrary } from '../support/backends.js'
import { heapFor } from '../support/ownership.js'

const library = await freshLibrary()
const { Arc, Heap, u32 } = library
let between
library.configure({
  criticalSection: {
    acquire() {
      const act = between
      between = undefined
      try {
        act?.()
      } finally {
        between = act
      }
    },
    release() {},
  },
})

/** Calls `act` with 0, 1, 2 and so on before each atomic access of `operation`. */
function interrupted(operation, act) {
  let access = 0
  between = () => act(access++)
  try {
    return operation()
  } finally {
    between = undefined
  }
}

test('getMut is refused however another owner trades its Weak and its Arc between the reads', (t) => {
  const arc = new Arc(u32, 0, { heap: heapFor(t, library) })
  // Each digit in base 5 says how many steps the other takes before one of the first four accesses.
  for (let schedule = 0; schedule < 5 ** 4; schedule++) {
    const held = [arc.downgrade()]
    const step = () => {
      if (held.length === 2) held.shift().release()
      else held.push(held[0].upgrade?.() ?? held[0].downgrade())
    }
    const view = interrupted(
      () => arc.getMut(),
      (access) => {
        for (let steps = Math.floor(schedule / 5 ** access) % 5; steps > 0; steps--) step()
      },
    )
    assert.equal(view, undefined, `schedule ${schedule.toString(5)}`)
    for (const handle of held) handle.release()
  }
  arc.release()
})

test('an upgrade that meets the last release gets a live value or nothing', (t) => {
  const heap = heapFor(t, library)
  const outcomes = [0, 1, 2].map((moment) => {
    const arc = new Arc(u32, 7, { heap })
    const weak = arc.downgrade()
    const upgraded = interrupted(
      () => weak.upgrade(),
      (access) => access === moment && arc.release(),
    )
    arc.release()
    weak.release()
    return upgraded?.intoInner()
  })
  assert.deepEqual(outcomes, [undefined, undefined, 7])
})

test('a thread that stops at any access inside the heap leaks no more than its block', () => {
  const DEATH = new Error('killed')
  for (const bytes of [48, 600, 40_000]) {
    let moment = 0
    for (let died = true; died; moment++) {
      const heap = new Heap({ bytes: 64 << 10 })
      const kept = heap.alloc(1000)
      try {
        interrupted(
          () => heap.free(heap.alloc(bytes)),
          (access) => assert.ok(access !== moment, DEATH),
        )
        died = false
      } catch (error) {
        if (error !== DEATH) throw error
      }
      heap.free(kept)
      const lost = Math.ceil(heap.stats().usedBytes / 512)
      assert.ok(lost <= Math.ceil(bytes / 512))
      const pages = Array.from({ length: 128 - lost }, () => heap.alloc(512))
      assert.equal(new Set(pages).size, 128 - lost)
    }
    assert.ok(moment > 5)
  }
})
