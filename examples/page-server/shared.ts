/** What all the threads of the server share. */

import { AtomicU32, SharedCache, Snapshot, string, struct, u32 } from 'portable-atomics'

const Settings = struct({ title: string, requestsPerMinute: u32 })

export interface Shared {
  readonly pages: SharedCache<typeof string, typeof string>
  /** Each client's requests in its present minute. */
  readonly requests: SharedCache<typeof string, typeof u32>
  /** From a session's token to its user. */
  readonly sessions: SharedCache<typeof string, typeof string>
  readonly settings: Snapshot<typeof Settings>
  readonly failedReloads: AtomicU32
}

export interface Times {
  /** How long a page is fresh, in milliseconds. */
  readonly ttl: number
  /** How long the backend may take. */
  readonly loadTimeout: number
}

export const createShared = ({ ttl, loadTimeout }: Times): Shared => ({
  // While the backend is down, a page stays for ten more minutes, and the backend is asked for it once a second.
  pages: new SharedCache(string, string, { bytes: 32 << 20, ttl, staleTtl: 600_000, failureTtl: 1000, loadTimeout }),
  requests: new SharedCache(string, u32, { bytes: 4 << 20, ttl: 60_000 }),
  sessions: new SharedCache(string, string, { bytes: 4 << 20, ttl: 1_800_000 }),
  settings: new Snapshot(Settings, { title: 'Shop', requestsPerMinute: 600 }),
  failedReloads: new AtomicU32(),
})
