/** Reads each frame in place. It does not know of the other worker: whichever releases a frame last frees it. */

import { parentPort, workerData } from 'node:worker_threads'
import { type Parcel, revive } from 'portable-atomics'
import { type Frame, type Job, WIDTH } from './frame.js'

function brightness(pixels: Uint8Array): number {
  let sum = 0
  for (let at = 0; at < pixels.length; at++) sum += pixels[at] as number
  return sum
}

/** Counts the pixels that differ from the one above. */
function edges(pixels: Uint8Array): number {
  let count = 0
  for (let at = WIDTH; at < pixels.length; at++) if (pixels[at] !== pixels[at - WIDTH]) count++
  return count
}

const { measure, finished } = revive(workerData as Parcel<Job>)
let total = 0

function read(parcel: Parcel<Frame>): void {
  using frame = revive(parcel)
  // The typed array is not checked, so it must not outlive `frame`.
  total += { brightness, edges }[measure](frame.value.pixels.unsafeTypedArray())
}

parentPort?.on('message', (parcel: Parcel<Frame> | 'end') => {
  if (parcel === 'end') {
    parentPort?.postMessage(total)
    parentPort?.close()
    return
  }
  read(parcel)
  finished.add(1)
  finished.notifyAll()
})
