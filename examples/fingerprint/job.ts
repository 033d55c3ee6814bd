import { AtomicF64, AtomicU8Array, AtomicU32, AtomicU32Array, AtomicU64, AtomicU128 } from 'portable-atomics'

/** Why a file could not be read. A worker reports the position in this list, plus one. */
export const FAILURES = ['EACCES', 'EPERM', 'ENOENT', 'EIO', 'ELOOP', 'EMFILE', 'ENAMETOOLONG', 'an unknown error']

/** All that the threads have in common. Only the paths are copied; the rest is shared memory. */
export interface Job {
  /** Paths as Latin-1 text, one character per byte, since a file name need not be valid UTF-8. */
  paths: string[]
  /** The index of the next path that nobody has claimed. */
  next: AtomicU32
  files: AtomicU32
  bytes: AtomicU64
  fingerprint: AtomicU128
  slowestMilliseconds: AtomicF64
  /** Files by size: bucket n counts those below 16^(n+1) bytes. */
  sizes: AtomicU32Array
  /** For each path, zero or the reason that it failed. */
  failures: AtomicU8Array
}

export function createJob(paths: string[]): Job {
  return {
    paths,
    next: new AtomicU32(),
    files: new AtomicU32(),
    bytes: new AtomicU64(),
    fingerprint: new AtomicU128(),
    slowestMilliseconds: new AtomicF64(),
    sizes: new AtomicU32Array(16, { padded: true }),
    failures: new AtomicU8Array(paths.length),
  }
}

export const pathBytes = (path: string): Buffer => Buffer.from(path, 'latin1')
