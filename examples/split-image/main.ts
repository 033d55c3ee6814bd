/** Draws the Mandelbrot set on several threads. They write into one buffer, and each can reach only its own rows. */

import { once } from 'node:events'
import { writeFileSync } from 'node:fs'
import { availableParallelism } from 'node:os'
import { Worker } from 'node:worker_threads'
import { AtomicRefCell, share } from 'portable-atomics'
import { type Band, HEIGHT, Image, WIDTH } from './image.js'
import { encodePng } from './png.js'

const MOST_WORKERS = 64
const BAND_HEIGHT = 8

/** Halves a band again and again. Each split consumes a guard and gives two. */
function split({ rows, top }: Band): Band[] {
  const height = rows.value.length
  if (height <= BAND_HEIGHT) return [{ rows, top }]
  const middle = height >> 1
  const [upper, lower] = rows.mapSplit((all) => [all.slice(0, middle), all.slice(middle)])
  return [...split({ rows: upper, top }), ...split({ rows: lower, top: top + middle })]
}

const [path, count, ...extra] = process.argv.slice(2)
const workers = count === undefined ? Math.min(availableParallelism(), MOST_WORKERS) : Number(count)
if (!path || extra.length > 0 || !Number.isInteger(workers) || workers < 1 || workers > MOST_WORKERS) {
  console.error(`Usage: node build/examples/split-image/main.js OUTPUT.png [WORKERS, 1 to ${MOST_WORKERS}]`)
  process.exit(2)
}

const image = new AtomicRefCell(Image)
const bands = split({ rows: image.borrowMut(), top: 0 })
await Promise.all(
  Array.from({ length: workers }, (_, worker) => {
    // Dealt in turn, since the middle of the picture takes longest. The guards move: this thread loses them.
    const workerData = share(bands.filter((_, index) => index % workers === worker))
    return once(new Worker(new URL('./worker.js', import.meta.url), { workerData }), 'exit')
  }),
)

// This would throw if any band had not been released.
const finished = image.borrow()
const rows = Array.from(finished.value, (row) => row.unsafeTypedArray())
const png = encodePng(WIDTH, rows)
finished.release()

try {
  writeFileSync(path, png)
  console.log(`Wrote ${path}: ${WIDTH} x ${HEIGHT}, bands: ${bands.length}, workers: ${workers}.`)
} catch (error) {
  console.error(`Cannot write ${path}: ${(error as Error).message}`)
  process.exitCode = 1
}
