/**
 * The threads of Deno's workers, as Linux lists them. Deno names each `worker-<id>` before `new Worker` returns, and Linux
 * removes the entry only after the thread's last instruction.
 *
 * A thread counts as gone only if its entry was once seen. So wherever the list is missing, closed to this program or named
 * otherwise, nothing is ever taken for gone.
 */

import { builtin, host } from '../platform/host.js'

interface Files {
  readdirSync(path: string): string[]
  readFileSync(path: string, encoding: 'utf8'): string
}

interface Permissions {
  querySync(wanted: { name: string }): { state: string }
}

const FOLDER = '/proc/self/task'
/** Deno opens `/proc` only to a program that has them all. Asking first spares the user a prompt. */
const PERMISSIONS = ['read', 'write', 'net', 'env', 'sys', 'run', 'ffi']

const files = (): Files => builtin('fs') as Files
const nameFor = (worker: number): string => `worker-${worker}`

function mayLook(): boolean {
  const permissions: Permissions | undefined = host.Deno?.permissions
  return PERMISSIONS.every((name) => permissions?.querySync({ name }).state === 'granted')
}

/** @throws if it cannot be told whether there is such a thread. */
function nameOf(osThread: string): string | undefined {
  try {
    return files().readFileSync(`${FOLDER}/${osThread}/comm`, 'utf8').trim()
  } catch (error) {
    const { code } = error as { code?: unknown }
    if (code === 'ENOENT' || code === 'ESRCH') return undefined
    throw error
  }
}

/** The threads that bear a worker's name: its own, and any that have inherited the name. Empty if they cannot be seen. */
export function osThreadsOf(worker: number): string[] {
  try {
    if (!mayLook()) return []
    // Twice, since a listing can skip a thread while another one exits.
    const all = new Set([...files().readdirSync(FOLDER), ...files().readdirSync(FOLDER)])
    return [...all].filter((osThread) => nameOf(osThread) === nameFor(worker))
  } catch {
    return []
  }
}

/** Whether all that `osThreadsOf` found have ended. Linux may have given their numbers to others. */
export function areGone(worker: number, osThreads: readonly string[]): boolean {
  try {
    return osThreads.length > 0 && osThreads.every((osThread) => nameOf(osThread) !== nameFor(worker))
  } catch {
    return false
  }
}
