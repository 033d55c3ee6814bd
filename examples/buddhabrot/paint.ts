/** Turns counts into light, while the other threads go on counting. */

import { BANDS, HALF, type Scene, SIZE } from './scene.js'

/** An S-curve from 0 towards 255, which keeps the shadows deep and never clips. */
const expose = (light: number): number => 255 - 255 / (1 + light * (Math.sqrt(light) + light * light))

/** `total` is the number of points so far. The picture fades in over the first millions, and then only gets finer. */
export function paint({ data }: ImageData, { hits }: Scene, total: number): void {
  const gain = (0.62 * SIZE * HALF) / (total + 2e6)
  for (let row = 0, at = 0; row < SIZE; row++) {
    for (let column = 0; column < HALF; column++, at += BANDS) {
      const short = gain * hits.load(at)
      const middling = gain * hits.load(at + 1)
      const long = gain * hits.load(at + 2)
      const left = 4 * (row * SIZE + HALF - 1 - column)
      const right = 4 * (row * SIZE + HALF + column)
      data[left] = data[right] = expose(0.05 * short + 0.5 * middling + 0.75 * long)
      data[left + 1] = data[right + 1] = expose(0.4 * short + 0.3 * middling + 0.5 * long)
      data[left + 2] = data[right + 2] = expose(1.1 * short + 0.25 * middling + 0.15 * long)
      data[left + 3] = data[right + 3] = 255
    }
  }
}
