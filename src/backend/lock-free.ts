import { host } from '../platform/host.js'
import { selection } from './select.js'

/** Whether neither the library nor the engine takes a lock to operate on this many bytes. */
export function isLockFree(byteLength: number): boolean {
  return byteLength <= 8 && !selection.choice?.guard && (host.Atomics?.isLockFree(byteLength) ?? true)
}
