/** A page without the isolation headers. */

import { AtomicU32, capabilities, Mutex, share } from 'portable-atomics'
import { fails, same } from './expect.js'
import { threadsOf } from './threads.js'

const { spawn } = threadsOf(import.meta.url)

function namesBothHeaders({ message }) {
  const headers = ['Cross-Origin-Opener-Policy: same-origin', 'Cross-Origin-Embedder-Policy: require-corp']
  same(message.match(/Cross-Origin-\w+-Policy: [\w-]+/g)?.slice(0, 2), headers)
}

export async function waitAlone() {
  same(new AtomicU32().wait(0, { timeout: 2 }), 'timed-out')
  await fails('ERR_DEADLOCK', () => new AtomicU32().wait(0))
  return capabilities().backend
}

export const scenarios = {
  async 'share names both headers'() {
    same([crossOriginIsolated, capabilities().shared], [false, false])
    namesBothHeaders(await fails('ERR_NOT_SHARED', () => share({ count: new AtomicU32() })))
  },

  async 'so does a thread that demands shared memory'() {
    namesBothHeaders(await spawn(waitAlone, null, { backend: 'atomics' }).result.catch((error) => error))
  },

  async 'the main thread may not block, as it may not with the headers'() {
    await fails('ERR_CANNOT_BLOCK', () => new Mutex().lock())
  },

  async 'a worker is refused a wait that nobody could end'() {
    same(await spawn(waitAlone).result, 'local')
  },
}
