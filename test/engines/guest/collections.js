import { anyValue, AtomicU32, SharedCache, SharedMap, Snapshot, string, u32 } from 'portable-atomics'
import { delay, same } from './expect.js'
import { threadsOf } from './threads.js'

const { race } = threadsOf(import.meta.url)

export async function visit({ counts, pages, settings, loads }) {
  for (let round = 0; round < 2000; round++) counts.compute(`key ${round % 100}`, (count = 0) => count + 1)
  settings.update(({ visits }) => ({ visits: visits + 1 }))
  return pages.fetch('home', () => (loads.add(1), delay(20).then(() => 'é'.repeat(300))))
}

export const scenarios = {
  async 'threads share a map, a cache and a snapshot'() {
    const [counts, pages] = [
      new SharedMap(string, u32, { bytes: 1 << 20 }),
      new SharedCache(string, string, { bytes: 1 << 20 }),
    ]
    const state = { counts, pages, settings: new Snapshot(anyValue, { visits: 0 }), loads: new AtomicU32() }
    const [own, others] = await Promise.all([visit(state), race(2, visit, state)])
    same([others, state.loads.load(), state.settings.get().visits], [[own, own], 1, 3])
    same([...counts.values()], Array(100).fill(60))
  },
}
