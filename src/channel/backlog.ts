/**
 * This thread's sends that wait for room in one channel, oldest first. Every later send, of any form and through any end,
 * pushes them before its own message. Otherwise a `send` would overtake a `sendAsync` whose wake-up is still on its way.
 */

import type { Region } from '../memory/region.js'

/** Tries to push one message. Returns false if the channel is full. */
type Attempt = () => boolean

export type Backlog = Set<Attempt>

const backlogsByRegion = /* @__PURE__ */ new WeakMap<Region, Map<number, Backlog>>()

export function backlogAt(region: Region, byteOffset: number): Backlog {
  const backlogs = backlogsByRegion.get(region) ?? new Map<number, Backlog>()
  const backlog = backlogs.get(byteOffset) ?? new Set()
  backlogsByRegion.set(region, backlogs.set(byteOffset, backlog))
  return backlog
}

/** Pushes the waiting messages, up to `last` if that is given. Returns whether there was room for them all. */
export function flush(backlog: Backlog, last?: Attempt): boolean {
  for (const attempt of backlog) {
    if (!attempt()) return false
    backlog.delete(attempt)
    if (attempt === last) break
  }
  return true
}
