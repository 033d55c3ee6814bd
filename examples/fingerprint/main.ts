/** Hashes every regular file under a directory on all cores. The threads talk through shared atomics alone. */

import { once } from 'node:events'
import { readdirSync } from 'node:fs'
import { availableParallelism } from 'node:os'
import { resolve, sep } from 'node:path'
import { Worker } from 'node:worker_threads'
import { share } from 'portable-atomics'
import { createJob, FAILURES, pathBytes } from './job.js'
import { printResults, showProgress } from './report.js'

const EXPLANATIONS: Record<string, string> = {
  ENOENT: 'it does not exist',
  ENOTDIR: 'it is not a directory',
  EACCES: 'permission denied',
}

function complain(path: string, code = 'an unknown error'): void {
  console.error(`Cannot read ${pathBytes(path).toString()}: ${EXPLANATIONS[code] ?? code}.`)
  process.exitCode = 1
}

function listFiles(root: string): string[] {
  const files: string[] = []
  const directories = [root]
  for (const directory of directories) {
    try {
      for (const entry of readdirSync(pathBytes(directory), { withFileTypes: true, encoding: 'latin1' })) {
        if (entry.isDirectory()) directories.push(directory + sep + entry.name)
        else if (entry.isFile()) files.push(directory + sep + entry.name)
      }
    } catch (error) {
      complain(directory, (error as NodeJS.ErrnoException).code)
    }
  }
  return files
}

const [argument, ...extra] = process.argv.slice(2)
if (extra.length > 0) {
  console.error('Usage: npm start -- [DIR]')
  process.exit(2)
}
// npm runs scripts in the project's folder, and records where the user was in INIT_CWD.
const base = process.env.npm_lifecycle_event === 'start' ? process.env.INIT_CWD : undefined
const root = argument === undefined ? resolve('node_modules') : resolve(base ?? '.', argument)
const job = createJob(listFiles(Buffer.from(root).toString('latin1')))

if (!process.exitCode) {
  const workerData = share(job)
  const hideProgress = showProgress(job)
  const workers = Array.from(
    { length: Math.min(availableParallelism(), job.paths.length) },
    () => new Worker(new URL('./worker.js', import.meta.url), { workerData }),
  )
  await Promise.all(workers.map((worker) => once(worker, 'exit'))).finally(hideProgress)
  job.paths.forEach((path, index) => {
    const failure = job.failures.load(index)
    if (failure !== 0) complain(path, FAILURES[failure - 1])
  })
}
// A fingerprint of some of the files would pass for one of all of them.
if (!process.exitCode) printResults(job)
