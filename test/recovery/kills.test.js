// Real kills of threads that never pause, on a recoverable heap. `hard-states` has a death at each step.

import assert from 'node:assert/strict'
import { test } from 'node:test'
import { setTimeout as delay } from 'node:timers/promises'
import { Arc, AtomicU32, bytes, channel, Heap, watchWorkers } from 'portable-atomics'
import { spawn, until } from '../support/threads.js'

test('workers that only clone and release lose a count in no kill', { timeout: 200_000 }, async (t) => {
  const arc = new Arc(bytes(4), undefined, { heap: new Heap({ bytes: 4096, recoverable: true }) })
  t.after(watchWorkers(arc))
  const work = ({ arc, rounds }) => {
    for (rounds.add(1); ;) arc.clone().release()
  }
  for (let kill = 0; kill < 60; kill++) {
    const rounds = new AtomicU32()
    const { worker } = spawn(work, { arc, rounds })
    await until(() => rounds.load() > 0)
    await delay(kill / 4)
    await worker.terminate()
  }
  assert.equal(arc.strongCount(), 1)
})

test('workers that make, send and release large values lose no block', { timeout: 200_000 }, async (t) => {
  const heap = new Heap({ bytes: 4 << 20, recoverable: true })
  const ends = channel(Arc.of(bytes(100_000)), 4, { heap })
  t.after(watchWorkers(heap, ends))
  const work = ({ heap, ends: [sender, receiver], rounds }, { Arc, bytes }) => {
    const Frame = bytes(100_000)
    for (const content = new Uint8Array(100_000).fill(1); ; rounds.add(1)) {
      const frame = new Arc(Frame, content, { heap })
      const weak = frame.downgrade()
      sender.trySend(frame)
      frame.release()
      receiver.tryRecv()?.release()
      weak.release()
    }
  }
  async function killInTurn(backend) {
    for (let kill = 0; kill < 15; kill++) {
      const rounds = new AtomicU32()
      const { worker } = spawn(work, { heap, ends, rounds }, { backend })
      await until(() => rounds.load() > 0)
      await delay(kill)
      await worker.terminate()
    }
  }
  await Promise.all(['wasm', 'atomics'].map(killInTurn))
  for (const end of ends) end.release()
  assert.equal(heap.stats().usedBytes, 0)
  heap.free(heap.alloc(4 << 20))
})
