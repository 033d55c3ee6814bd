import { workerData } from 'node:worker_threads'
import { type Parcel, revive } from 'portable-atomics'
import { type Band, HEIGHT, WIDTH } from './image.js'

const MOST_STEPS = 400

/** How many steps the point takes to leave the circle of radius 2, or undefined if it stays. */
function escapeTime(real: number, imaginary: number): number | undefined {
  for (let step = 1, x = 0, y = 0; step <= MOST_STEPS; step++) {
    const nextX = x * x - y * y + real
    y = 2 * x * y + imaginary
    x = nextX
    if (x * x + y * y > 4) return step
  }
  return undefined
}

/** The picture spans -2 to 1 from left to right, and i to -i from top to bottom. */
function drawRow(y: number): Uint8Array {
  const pixels = new Uint8Array(3 * WIDTH)
  for (let x = 0; x < WIDTH; x++) {
    const steps = escapeTime((3 * x) / WIDTH - 2, (HEIGHT - 1 - 2 * y) / HEIGHT)
    if (steps === undefined) continue
    const glow = steps / (steps + 12)
    pixels.set([255 * glow ** 3, 255 * glow ** 1.5, 60 + 140 * glow], 3 * x)
  }
  return pixels
}

for (const { rows, top } of revive(workerData as Parcel<Band[]>)) {
  for (let y = 0; y < rows.value.length; y++) rows.value.set(y, drawRow(top + y))
  rows.release()
}
