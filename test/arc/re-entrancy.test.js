// Random calls, which make further random calls from wherever the library runs the user's code. A plain reference knows
// which handles are live, and so what the counts, the permits and the heap must be.

import assert from 'node:assert/strict'
import { test } from 'node:test'
import { setImmediate as turn } from 'node:timers/promises'
import * as library from 'portable-atomics'
import { seeded } from '../support/random.js'

const { Arc, AtomicCell, AtomicRefCell, channel, Condvar, discard, fieldOf, Heap, Mutex, OnceCell } = library
const { revive, Semaphore, share, struct, u32 } = library
const PERMITS = 3
const EXPECTED = ['ERR_RELEASED', 'ERR_LOCKED', 'ERR_BORROWED', 'ERR_TIMEOUT', 'ERR_DEADLOCK', 'ERR_CHANNEL_CLOSED']

let onDrop
const Pair = struct({ a: u32, b: u32 })
const parts = { lock: Mutex.of(Pair), changed: Condvar, slots: Semaphore, cell: AtomicCell.of(Pair) }
const Value = struct(
  { ...parts, lent: AtomicRefCell.of(Pair), once: OnceCell.of(Pair) },
  { name: 'Re-entrant', drop: (value) => onDrop(value) },
)

function tolerate(error) {
  if (error.errors) error.errors.forEach(tolerate)
  else if (!EXPECTED.includes(error.code) && error.name !== 'AbortError') throw error
}

async function play(seed) {
  const random = seeded(seed)
  const pick = (list) => list[Math.floor(random() * list.length)]
  const heap = new Heap({ bytes: 1 << 20 })
  const [handles, live, held, pending, controllers, failures] = [[], new Set(), [], [], [], []]
  const [sender, receiver] = channel(Arc.of(Value), 2, { heap })
  let [depth, running, dropped] = [0, true, 0]

  const adopt = (arc) => arc && (handles.push(arc), live.add(arc))
  const keep = (hold) => hold && held.push(hold)
  const later = (promise) => pending.push(promise.catch(tolerate).catch((error) => failures.push(error)))
  const reenter = (result) => {
    while (running && depth < 4 && random() < 0.6) act()
    return result
  }
  const sly = () => ({
    get a() {
      return reenter(1)
    },
    b: 2,
  })
  const abortable = () => {
    const controller = new AbortController()
    controller.signal.addEventListener('abort', reenter)
    controllers.push(controller)
    return { signal: controller.signal }
  }
  onDrop = ({ slots, lock, lent }) => {
    dropped++
    assert.equal(slots.available, PERMITS, 'a permit outlived its value')
    assert.ok(lock.tryLock() && lent.tryBorrowMut(), 'a guard outlived its value')
    reenter()
  }

  let made = 0
  const ACTIONS = [
    () => (adopt(new Arc(Value, { slots: PERMITS, cell: sly() }, { heap })), made++),
    (arc) => adopt(arc.clone()),
    (arc) => (live.delete(arc), arc.release()),
    (arc) => (live.delete(arc), arc.release()),
    (arc) => keep(arc.value.lock.tryLock()),
    (arc) => keep(arc.value.slots.tryAcquire()),
    (arc) => keep(arc.value.lent.tryBorrow()),
    () => pick(held)?.release(),
    (arc) => arc.value.lock.withLock((guard) => (guard.value = sly())),
    (arc) => arc.value.slots.withPermit(reenter, { timeout: 0 }),
    (arc) => arc.value.cell.update(() => reenter(sly())),
    (arc) => arc.value.once.getOrInit(() => reenter(sly())),
    (arc) => {
      const guard = arc.value.lent.borrowMut()
      keep(guard)
      keep(guard.map((pair) => reenter(fieldOf(pair, 'a'))))
    },
    (arc) => later(arc.value.lock.lockAsync(abortable()).then(keep)),
    (arc) => later(arc.value.slots.acquireAsync(2, abortable()).then(keep)),
    (arc) => {
      const { lock, changed } = arc.value
      later(lock.withLockAsync((guard) => changed.waitWhileAsync(guard, () => reenter(random() < 0.7), abortable())))
    },
    (arc) => arc.value.changed.notifyAll(),
    () => pick(controllers)?.abort(),
    (arc) => sender.trySend(arc),
    () => adopt(receiver.tryRecv()),
    (arc) => adopt(revive(share({ arc, pair: sly() })).arc),
    (arc) => discard(share([arc, sly()])),
    (arc) => {
      const shared = arc.strongCount() > 1
      // A copy would start without the permits that other handles hold.
      if (shared && arc.value.slots.available < PERMITS) return
      arc.makeMut()
      if (shared) made++
    },
  ]
  function act() {
    depth++
    try {
      ;(handles.length > 0 ? pick(ACTIONS) : ACTIONS[0])(
        random() < 0.9 && live.size > 0 ? pick([...live]) : pick(handles),
      )
    } catch (error) {
      tolerate(error)
    } finally {
      depth--
    }
  }

  for (let step = 0; step < 150; step++) {
    act()
    if (random() < 0.15) await (random() < 0.5 ? turn() : undefined)
  }
  running = false
  receiver.release()
  sender.release()
  const groups = groupByAddress(live)
  for (const group of groups.values()) assert.equal(group[0].strongCount(), group.length)
  assert.equal(heap.stats().allocations, groups.size)
  for (const arc of handles) arc.release()
  await Promise.all(pending)
  assert.deepEqual(failures, [])
  assert.deepEqual([heap.stats().usedBytes, dropped], [0, made])
  return made
}

function groupByAddress(arcs) {
  const groups = new Map()
  for (const arc of arcs) groups.set(arc.asPtr(), [...(groups.get(arc.asPtr()) ?? []), arc])
  return groups
}

test('random re-entrant calls leave the counts, the permits and the heap right', { timeout: 120_000 }, async () => {
  let made = 0
  for (let seed = 1; seed <= 400; seed++) {
    made += await play(seed).catch((cause) => Promise.reject(new Error(`With seed ${seed}`, { cause })))
  }
  assert.ok(made > 2000)
})

test('a release from a condition that runs after the first takes nothing more', { timeout: 30_000 }, async () => {
  onDrop = () => {}
  const first = new Arc(Value, { slots: PERMITS })
  const second = first.clone()
  const { lock, changed } = first.value
  let calls = 0
  const waiting = changed.waitWhileAsync(lock.lock(), () => (calls++ > 0 && first.release(), true))
  changed.notifyAll()
  first.release()
  await assert.rejects(waiting, { code: 'ERR_RELEASED' })
  assert.equal(second.strongCount(), 1)
  second.release()
})

test('a copy is not short of the permits that its own handle held', () => {
  const mine = new Arc(struct({ slots: Semaphore }), { slots: PERMITS })
  const theirs = mine.clone()
  const permit = mine.value.slots.acquire(2)
  mine.makeMut()
  permit.release()
  assert.deepEqual([mine.value.slots.available, theirs.value.slots.available], [PERMITS, PERMITS])
  mine.release()
  theirs.release()
})
