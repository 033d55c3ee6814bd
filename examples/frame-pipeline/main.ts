/** Draws frames of 1 MiB and hands each to two workers without a copy. A heap of 8 MiB serves any number of them. */

import { once } from 'node:events'
import { Worker } from 'node:worker_threads'
import { Arc, AtomicU32, Heap, share } from 'portable-atomics'
import { Frame, HEIGHT, type Job, WIDTH } from './frame.js'

const IN_FLIGHT = 4
const BAR_ROWS = 16

const [argument = '1000', ...extra] = process.argv.slice(2)
if (extra.length > 0 || !/^[1-9]\d{0,8}$/.test(argument)) {
  console.error('Usage: node build/examples/frame-pipeline/main.js [FRAMES]')
  process.exit(2)
}
const frames = Number(argument)
const heap = new Heap({ bytes: 8 << 20 })

const readers = (['brightness', 'edges'] as const).map((measure) => {
  const job: Job = { measure, finished: new AtomicU32() }
  return { ...job, worker: new Worker(new URL('./worker.js', import.meta.url), { workerData: share(job) }) }
})

/** A grey bar on black, which moves down a row and changes its shade with each frame. */
function draw(number: number): Frame {
  const frame = new Arc(Frame, { number }, { heap })
  const top = 1 + (number % (HEIGHT - BAR_ROWS - 1))
  frame
    .makeMut()
    .pixels.slice(top * WIDTH, (top + BAR_ROWS) * WIDTH)
    .fill(1 + (number % 255))
  return frame
}

/** Holds the camera back while a reader lags, so that frames cannot pile up. */
async function waitForRoom(number: number): Promise<void> {
  for (const { finished } of readers) {
    for (let seen; number - (seen = finished.load()) >= IN_FLIGHT;) await finished.waitAsync(seen)
  }
}

const mebibytes = (bytes: number): string => `${(bytes / 2 ** 20).toFixed(1)} MiB`

for (let number = 0; number < frames; number++) {
  await waitForRoom(number)
  using frame = draw(number)
  // Each parcel owns a reference, so this thread's can go at the end of the block.
  for (const { worker } of readers) worker.postMessage(share(frame))
  if ((number + 1) % Math.ceil(frames / 5) === 0) {
    const usage = `heap ${mebibytes(heap.stats().usedBytes)}, resident ${mebibytes(process.memoryUsage.rss())}`
    console.log(`frame ${number + 1}: ${usage}`)
  }
}

for (const { measure, worker } of readers) {
  worker.postMessage('end')
  const [total] = (await once(worker, 'message')) as [number]
  console.log(`${measure}: ${total}`)
}
console.log(`left in the heap: ${heap.stats().usedBytes} bytes`)
