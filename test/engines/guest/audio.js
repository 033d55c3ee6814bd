/** The context is an offline one, since Firefox runs no other on a machine without a sound device. */

import { AtomicF64, AtomicU128, f32, ringBuffer, share } from 'portable-atomics'
import { same, until } from './expect.js'

const [BLOCKS, SAMPLES] = [64n, 64 * 128]

export const scenarios = {
  async 'an AudioWorklet uses the package, and drains a ring buffer while it is filled'() {
    const context = new OfflineAudioContext(1, SAMPLES, 44_100)
    await context.audioWorklet.addModule(new URL('processor.js', import.meta.url))
    const [producer, consumer] = ringBuffer(f32, 1000)
    const [sum, wide] = [new AtomicF64(), new AtomicU128()]
    const node = new AudioWorkletNode(context, 'drain', { processorOptions: share({ consumer, sum, wide }) })
    node.connect(context.destination)
    const report = new Promise((resolve, reject) => {
      node.port.onmessage = ({ data }) => resolve(data)
      node.onprocessorerror = ({ message }) => reject(new Error(`In the worklet: ${message}`))
    })

    const samples = Float32Array.from({ length: SAMPLES }, (_, index) => index / SAMPLES)
    let written = 0
    const filling = until(() => (written += producer.write(samples, written)) === SAMPLES)
    const [seen, sound] = await Promise.all([report, context.startRendering(), filling])
    same(seen, { canBlock: false, lock: 'ERR_CANNOT_BLOCK', globals: [] })
    same([...sound.getChannelData(0)], [...samples])
    same([sum.load(), wide.load()], [(SAMPLES - 1) / 2, BLOCKS << 64n])
  },
}
