/** The worklet of `audio.js`. */

import { capabilities, Mutex, revive } from 'portable-atomics'
import { takeTour } from './tour.js'

class Drain extends AudioWorkletProcessor {
  constructor({ processorOptions }) {
    super()
    this.state = revive(processorOptions)
    // WebKit alone has one here.
    delete globalThis.TextDecoder
    takeTour()
    const globals = ['atob', 'performance', 'setTimeout'].filter((name) => name in globalThis)
    let lock
    try {
      new Mutex().lock()
    } catch (error) {
      lock = error.code
    }
    this.port.postMessage({ canBlock: capabilities().canBlock, lock, globals })
  }

  process(_, [[output]]) {
    const { consumer, sum, wide } = this.state
    // Offline rendering has no deadline and would outrun the producer, so this polls until its block is full.
    for (let filled = 0; filled < output.length;) filled += consumer.read(output, filled)
    for (const sample of output) sum.add(sample)
    wide.add(1n << 64n)
    return true
  }
}

registerProcessor('drain', Drain)
