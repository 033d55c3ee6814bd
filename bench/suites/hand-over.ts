/** Handing values to a worker by `postMessage`. The worker answers each message, so a time includes all its work. */

import { isMainThread, parentPort, Worker } from 'node:worker_threads'
import { once } from 'node:events'
import { Arc, bytes, Heap, type Parcel, revive, share, struct, u32 } from 'portable-atomics'
import { heading, row } from '../support/compare.js'
import { median } from '../support/timing.js'

const Frame = struct({ id: u32, pixels: bytes(1 << 20) })
const Small = struct({ id: u32 })

function isParcel(message: unknown): message is Parcel<Arc<typeof Small>> {
  return typeof message === 'object' && !ArrayBuffer.isView(message)
}

function receive(message: unknown): void {
  if (isParcel(message)) {
    const frame = revive(message)
    if (frame.value.id !== 1) throw new Error('A frame arrived damaged.')
    frame.release()
  } else if (message === 'done') parentPort?.postMessage(message)
}

async function measure(): Promise<void> {
  const worker = new Worker(new URL(import.meta.url))
  const heap = new Heap()
  const frame = new Arc(Frame, { id: 1 }, { heap })
  const copy = new Uint8Array(1 << 20).fill(1)
  const finish = (): Promise<unknown> => {
    worker.postMessage('done')
    return once(worker, 'message')
  }
  const timeEach = async (count: number, make: () => unknown): Promise<number> => {
    const started = performance.now()
    for (let i = 0; i < count; i++) worker.postMessage(make())
    await finish()
    return ((performance.now() - started) * 1000) / count
  }

  const turns: [number, number][] = []
  for (let turn = 0; turn < 15; turn++)
    turns.push([await timeEach(500, () => share(frame)), await timeEach(100, () => copy)])
  heading('Handing over', 'µs')
  row(
    'a 1 MiB Arc to a worker, against posting a copy',
    median(turns.map(([ours]) => ours)),
    median(turns.map(([, bare]) => bare)),
    0.1,
  )

  const before = heap.stats().usedBytes
  const cycles = 10_000_000
  for (let cycle = 0; cycle < cycles; cycle++) {
    const small = new Arc(Small, { id: 1 }, { heap })
    if (cycle % 100 === 0) worker.postMessage(share(small))
    else if (cycle % 100 === 50) revive(share(small)).release()
    else small.clone().release()
    small.release()
    if (cycle % 100_000 === 0) await finish()
  }
  await finish()
  await worker.terminate()
  const after = heap.stats().usedBytes
  console.log(`${cycles} cycles of create, share or clone, and release: usedBytes went from ${before} to ${after}`)
  if (after !== before) process.exitCode = 1
}

if (isMainThread) await measure()
else parentPort?.on('message', receive)
