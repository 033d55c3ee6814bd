import { builtin, host } from './host.js'

const LIMITS = '/proc/self/limits'

/** Whether `ulimit -v` is in force. False where that cannot be read: off Linux, or without permission. */
export function addressSpaceIsLimited(): boolean {
  try {
    // Deno would ask the user.
    if (host.Deno && host.Deno.permissions.querySync({ name: 'read', path: LIMITS }).state !== 'granted') return false
    const files = builtin('fs') as { readFileSync(path: string, encoding: 'utf8'): string } | undefined
    return /^Max address space +\d/m.test(files?.readFileSync(LIMITS, 'utf8') ?? '')
  } catch {
    return false
  }
}
