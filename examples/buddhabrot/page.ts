import { capabilities, share } from 'portable-atomics'
import { paint } from './paint.js'
import { draw, newScene, SIZE } from './scene.js'
import type { Job } from './worker.js'

const element = (id: string): HTMLElement => document.getElementById(id) as HTMLElement
const slider = element('slider') as HTMLInputElement
const context = (element('picture') as HTMLCanvasElement).getContext('2d') as CanvasRenderingContext2D
const compact = new Intl.NumberFormat('en', {
  notation: 'compact',
  minimumSignificantDigits: 3,
  maximumSignificantDigits: 3,
})

// Without shared memory the same classes work on ordinary memory. Only `share` would throw.
const { backend } = capabilities()
const shared = backend !== 'local'
const cores = navigator.hardwareConcurrency
const scene = newScene(shared ? Math.max(cores, 8) : 1)
let workers = 0

function setThreads(count: number): void {
  for (; workers < count; workers++) {
    new Worker('worker.js', { type: 'module' }).postMessage(share<Job>({ scene, thread: workers }))
  }
  scene.threads.store(count)
  scene.threads.notifyAll()
}

function drawHere(): void {
  for (const end = performance.now() + 25; performance.now() < end;) draw(scene, 0)
  setTimeout(drawHere)
}

const image = new ImageData(SIZE, SIZE)
const bars = scene.plotted.toArray().map(() => element('bars').appendChild(document.createElement('i')))
let last = { time: performance.now(), counts: bars.map(() => 0) }
const sum = (numbers: number[]): number => numbers.reduce((a, b) => a + b)

/** Shows what the threads have really done since the last call. */
function refresh(): void {
  const now = { time: performance.now(), counts: scene.plotted.toArray().map(Number) }
  const rates = now.counts.map(
    (count, thread) => (1000 * (count - (last.counts[thread] ?? 0))) / (now.time - last.time),
  )
  last = now
  element('threads').textContent = String(rates.filter((rate) => rate > 0).length)
  element('rate').textContent = compact.format(sum(rates))
  element('total').textContent = compact.format(sum(now.counts))
  bars.forEach((bar, thread) => (bar.style.height = `${(100 * (rates[thread] ?? 0)) / Math.max(...rates, 1)}%`))
  paint(image, scene, sum(now.counts))
  context.putImageData(image, 0, 0)
  setTimeout(() => requestAnimationFrame(refresh), 200)
}

element('backend').textContent = backend
element(shared ? 'isolated' : 'fallback').hidden = false
slider.max = String(scene.plotted.length)
slider.valueAsNumber = Math.max(cores - 1, 2)
slider.disabled = !shared
slider.oninput = () => setThreads(slider.valueAsNumber)
if (shared) setThreads(slider.valueAsNumber)
else drawHere()
refresh()
