/** Shared memory that a thread passes to all the workers that it starts afterwards, and they to theirs. Node, Bun and Deno have a way for that. */

import { builtin, host } from './host.js'

export interface Heirloom {
  readonly id: string
  readonly memory: SharedArrayBuffer
}

interface Environment {
  getEnvironmentData?(key: string): Heirloom | undefined
  setEnvironmentData?(key: string, value: Heirloom): void
}

/** The one of this name that this thread has inherited, or else a new one. It touches no backend, which `configure` may still choose. */
export function heirloom(name: string, byteLength: number): Heirloom | undefined {
  const key = `portable-atomics.${name}`
  try {
    const threads = builtin('worker_threads') as Environment | undefined
    const given = threads?.getEnvironmentData?.(key)
    if (given || !threads?.setEnvironmentData || !host.SharedArrayBuffer) return given
    // Not `uniqueId`, for which Node would load its crypto module.
    const made = { id: `${name}-${Math.random()}`, memory: new host.SharedArrayBuffer(byteLength) }
    threads.setEnvironmentData(key, made)
    return made
  } catch {
    return undefined
  }
}
