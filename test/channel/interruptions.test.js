// A second instance of the package stands for another thread. Its critical section lets a test step in before or after
// each of its atomic operations in turn, and then either let it go on or kill it.

import assert from 'node:assert/strict'
import { test } from 'node:test'
import { setImmediate as turn } from 'node:timers/promises'
import * as library from 'portable-atomics'
import { freshLibrary } from '../support/backends.js'
import { heapFor, releaseAll } from '../support/ownership.js'
import { drain, wordsOf } from './support.js'

const { Arc, channel, share, u32 } = library
const LIMIT = { timeout: 60_000 }
const DEATH = new Error('killed')

let onStep
const other = await freshLibrary()
other.configure({ criticalSection: { acquire: () => onStep?.(), release: () => onStep?.() } })
const handOver = (value) => other.revive(structuredClone(share(value)))

/**
 * Calls `scenario(run)` once for each point, and returns the distinct results. `run(work, interrupt)` calls `interrupt`
 * at that point of `work`, or else after it. Without `interrupt`, `work` dies there.
 */
async function atEveryPoint(scenario) {
  const results = new Set()
  for (let point = 0, reached = true; reached; point++) {
    const run = (work, interrupt) => {
      let steps = 0
      onStep = () => {
        if (steps++ === point) interrupt?.()
        if (steps > point && !interrupt) throw DEATH
      }
      try {
        work()
      } catch (error) {
        if (error !== DEATH) throw error
      } finally {
        onStep = undefined
      }
      reached = steps > point
      if (!reached) interrupt?.()
    }
    results.add(await scenario(run))
  }
  return [...results].sort()
}

function outcomeOf(send) {
  try {
    return send() ? 'sent' : 'full'
  } catch (error) {
    if (error.code !== 'ERR_CHANNEL_CLOSED') throw error
    return 'closed'
  }
}

test('a send that is interrupted by close() is received if, and only if, it succeeds', LIMIT, async () => {
  const results = await atEveryPoint((run) => {
    const [sender, receiver] = channel(u32, 2)
    const theirs = handOver(sender)
    let outcome, received
    run(
      () => (outcome = outcomeOf(() => theirs.trySend(1))),
      () => {
        sender.send(2)
        sender.close()
        received = [...receiver]
      },
    )
    return `${outcome} ${received} ${drain(receiver).length}`
  })
  assert.deepEqual(results, ['closed 2 0', 'sent 1,2 0'])
})

test('an Arc whose send is interrupted by the last receiver going is released once', LIMIT, async (t) => {
  const heap = heapFor(t, library)
  const arc = new Arc(u32, 7, { heap })
  const results = await atEveryPoint((run) => {
    const [sender, receiver] = channel(Arc.of(u32), 1, { heap })
    const [theirs, message] = handOver([sender, arc])
    let outcome
    run(
      () => (outcome = outcomeOf(() => theirs.trySend(message))),
      () => receiver.release(),
    )
    releaseAll(message, theirs, sender)
    return `${outcome} ${arc.strongCount()}`
  })
  arc.release()
  assert.deepEqual(results, ['closed 1', 'sent 1'])
})

test('two receivers that pass over a dead sender share the rest, and both see the end', LIMIT, async () => {
  const results = await atEveryPoint((run) => {
    const [sender, receiver] = channel(u32, 3)
    sender.send(1)
    wordsOf(sender).claim()
    sender.send(2)
    sender.close()
    const theirs = handOver(receiver)
    let first, second
    run(
      () => (first = drain(theirs)),
      () => (second = [...receiver]),
    )
    return `${first} | ${second}`
  })
  assert.deepEqual(results, [' | 1,2', '1 | 2', '1,2 | '])
})

test('wherever a sender dies, close() wakes the receiver, and no other message is lost', LIMIT, async () => {
  const results = await atEveryPoint(async (run) => {
    const [sender, receiver] = channel(u32, 2)
    const [theirs, first] = [handOver(sender), receiver.recvAsync()]
    await turn()
    run(() => theirs.trySend(1))
    sender.send(2)
    sender.close()
    return String([await first, ...receiver])
  })
  assert.deepEqual(results, ['1,2', '2'])
})

test('wherever a receiver dies, close() wakes the sender, and no other message is lost', LIMIT, async () => {
  const results = await atEveryPoint(async (run) => {
    const [sender, receiver] = channel(u32, 2)
    for (const n of [1, 2]) sender.send(n)
    const [theirs, sending] = [handOver(receiver), sender.sendAsync(3)]
    await turn()
    run(() => theirs.tryRecv())
    receiver.close()
    await assert.rejects(sending, { code: 'ERR_CHANNEL_CLOSED' })
    return String([...receiver])
  })
  assert.deepEqual(results, ['1,2', '2'])
})

test('wherever the release of the last sender dies, close() ends the stream', LIMIT, async () => {
  const results = await atEveryPoint(async (run) => {
    const [sender, receiver] = channel(u32, 1)
    const [theirs, waiting] = [handOver(sender), receiver.recvAsync()]
    sender.release()
    await turn()
    run(() => theirs.release())
    const { closed } = receiver
    receiver.close()
    return `${closed} ${await waiting}`
  })
  assert.deepEqual(results, ['false undefined', 'true undefined'])
})
