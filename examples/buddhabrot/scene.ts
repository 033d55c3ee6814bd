/** What all threads share, and the work that each of them does. */

import { AtomicU32, AtomicU32Array, AtomicU64Array } from 'portable-atomics'

/** The side of the picture, in pixels. It is symmetric, so only one half is counted. */
export const SIZE = 800
export const HALF = SIZE / 2
/** Short, middling and long orbits are counted apart, and get a colour each. */
export const BANDS = 3

export interface Scene {
  /** How many orbits have passed through each pixel, band by band. */
  readonly hits: AtomicU32Array
  /** How many points each thread has plotted. */
  readonly plotted: AtomicU64Array
  /** How many threads should draw. The others sleep on it. */
  readonly threads: AtomicU32
}

export const newScene = (mostThreads: number): Scene => ({
  hits: new AtomicU32Array(SIZE * HALF * BANDS),
  plotted: new AtomicU64Array(mostThreads, { padded: true }),
  threads: new AtomicU32(),
})

const [FEWEST_STEPS, MOST_STEPS] = [10, 2000]
const [TOP, SCALE] = [-1.68, SIZE / 2.5]

/** How many steps of z² + c the point c takes to escape, or 0 if it seems to stay. */
function escapeTime(real: number, imaginary: number): number {
  // The cardioid and the largest bulb never escape, and would take most of the time.
  const q = (real - 0.25) ** 2 + imaginary ** 2
  if (4 * q * (q + real - 0.25) < imaginary ** 2 || (real + 1) ** 2 + imaginary ** 2 < 1 / 16) return 0
  for (let step = 1, x = 0, y = 0; step <= MOST_STEPS; step++) {
    const nextX = x * x - y * y + real
    y = 2 * x * y + imaginary
    x = nextX
    if (x * x + y * y > 9) return step
  }
  return 0
}

/** Plots the orbits of some random points. Any number of threads may do so at once, and no hit is lost. */
export function draw({ hits, plotted }: Scene, thread: number): void {
  let points = 0
  for (let sample = 0; sample < 5000; sample++) {
    const real = 2.6 * Math.random() - 2
    const imaginary = 1.2 * Math.random()
    const steps = escapeTime(real, imaginary)
    if (steps < FEWEST_STEPS) continue
    const band = steps < 50 ? 0 : steps < 400 ? 1 : 2
    for (let step = 1, x = real, y = imaginary; step < steps; step++) {
      const nextX = x * x - y * y + real
      y = 2 * x * y + imaginary
      x = nextX
      const row = Math.floor((x - TOP) * SCALE)
      const column = Math.floor(Math.abs(y) * SCALE)
      if (row < 0 || row >= SIZE || column >= HALF) continue
      hits.add((row * HALF + column) * BANDS + band, 1)
      points++
    }
  }
  plotted.add(thread, points)
}
