import { createHash } from 'node:crypto'
import { closeSync, constants, openSync, readSync } from 'node:fs'
import { workerData } from 'node:worker_threads'
import { type Parcel, revive } from 'portable-atomics'
import { FAILURES, type Job, pathBytes } from './job.js'

const job = revive(workerData as Parcel<Job>)
const chunk = Buffer.allocUnsafe(1 << 20)

function hashFile(path: string): void {
  const started = performance.now()
  const hash = createHash('sha256')
  let size = 0
  const file = openSync(pathBytes(path), constants.O_RDONLY | constants.O_NOFOLLOW)
  try {
    for (let read; (read = readSync(file, chunk)) > 0; size += read) hash.update(chunk.subarray(0, read))
  } finally {
    closeSync(file)
  }
  // Addition commutes, so the fingerprint does not depend on which thread gets to a file, or when.
  job.fingerprint.add(BigInt(`0x${hash.digest('hex').slice(0, 32)}`))
  job.bytes.add(size)
  job.sizes.add(size.toString(16).length - 1, 1)
  job.slowestMilliseconds.fetchMax(performance.now() - started)
  job.files.add(1)
}

for (;;) {
  const index = job.next.fetchAdd(1)
  const path = job.paths[index]
  if (path === undefined) break
  try {
    hashFile(path)
  } catch (error) {
    job.failures.store(index, FAILURES.indexOf((error as NodeJS.ErrnoException).code ?? '') + 1 || FAILURES.length)
  }
}
