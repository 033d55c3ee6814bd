/** What all the threads of the server share. */

import { AtomicU32, SharedCache, SharedMap, Snapshot, string, struct, u32 } from 'portable-atomics'

const Settings = struct({ title: string })

export interface Shared {
  readonly pages: SharedCache<typeof string, typeof string>
  readonly settings: Snapshot<typeof Settings>
  readonly requests: AtomicU32
  /** How often each page was rendered to its end. */
  readonly renders: SharedMap<typeof string, typeof u32>
}

export const createShared = (): Shared => ({
  pages: new SharedCache(string, string, { bytes: 32 << 20, ttl: 600_000 }),
  settings: new Snapshot(Settings, { title: 'Pages' }),
  requests: new AtomicU32(),
  renders: new SharedMap(string, u32),
})
