import type { Job } from './job.js'

const BAR_WIDTH = 30

const bar = (fraction: number): string => '█'.repeat(Math.round(fraction * BAR_WIDTH))

function sizeText(bytes: number): string {
  const unit = Math.min(Math.floor(Math.log2(bytes || 1) / 10), 4)
  return `${Math.round(bytes / 1024 ** unit)} ${['B', 'KiB', 'MiB', 'GiB', 'TiB'][unit] ?? ''}`
}

/** Redraws a progress bar from the live counters. Returns the function that removes it. */
export function showProgress(job: Job): () => void {
  if (!process.stdout.isTTY) return () => undefined
  const draw = (): void => {
    const done = job.files.load()
    const filled = bar(done / (job.paths.length || 1)).padEnd(BAR_WIDTH, '░')
    process.stdout.write(`\r\x1b[K${filled} ${done}/${job.paths.length} files, ${sizeText(Number(job.bytes.load()))}`)
  }
  draw()
  const timer = setInterval(draw, 50)
  return () => {
    clearInterval(timer)
    process.stdout.write('\r\x1b[K')
  }
}

export function printResults(job: Job): void {
  const sizes = job.sizes.toArray()
  sizes.forEach((count, bucket) => {
    const label = `under ${sizeText(16 ** (bucket + 1))}`
    if (count > 0) console.log(`${label.padStart(14)} ${String(count).padStart(7)} ${bar(count / Math.max(...sizes))}`)
  })
  console.log(`slowest file: ${job.slowestMilliseconds.load().toFixed(1)} ms`)
  console.log(`files: ${job.files.load()}`)
  console.log(`bytes: ${job.bytes.load()}`)
  console.log(`fingerprint: ${job.fingerprint.load().toString(16).padStart(32, '0')}`)
}
