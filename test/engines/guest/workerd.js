/** A Cloudflare Worker. At module level, workerd refuses random numbers, timers and messages. */

import * as library from 'portable-atomics'
import { delay, fails, same } from './expect.js'
import { takeTour } from './tour.js'

const { revive, share, string, u32 } = library
const RECOVERABLE = { recoverable: true }

function makeAll() {
  const [sender, receiver] = library.channel(string, 2)
  return {
    sender,
    receiver,
    counter: new library.ShardedCounter(),
    wide: new library.AtomicU128(),
    mutex: new library.Mutex(u32),
    rwLock: new library.RwLock(u32, 0, RECOVERABLE),
    permits: new library.Semaphore(1, RECOVERABLE),
    once: new library.OnceCell(u32),
    condvar: new library.Condvar(),
    barrier: new library.Barrier(1),
    group: new library.WaitGroup(),
    token: new library.CancelToken(),
    arc: new library.Arc(u32, 7, { heap: new library.Heap({ bytes: 1 << 20, ...RECOVERABLE }) }),
    map: new library.SharedMap(string, u32),
    cache: new library.SharedCache(string, string, { ttl: 60_000 }),
    snapshot: new library.Snapshot(string, 'first'),
  }
}

async function use(all) {
  all.counter.add(1)
  all.wide.add(1)
  same(BigInt(all.counter.sum()), all.wide.load())
  all.mutex.tryLock().release()
  all.rwLock.tryWrite().release()
  all.permits.tryAcquire().release()
  all.condvar.notifyAll()
  await all.barrier.waitAsync()
  all.group.add(1)
  all.group.done()
  all.token.cancel()
  all.arc.clone().release()
  all.sender.trySend('message')
  all.map.set('key', 1)
  all.cache.set('key', 'value')
  all.snapshot.set('second')
  same([all.receiver.tryRecv(), all.map.get('key'), all.cache.get('key')], ['message', 1, 'value'])
  same([await all.once.getOrInitAsync(() => 3), all.snapshot.get(), all.arc.value], [3, 'second', 7])
  same(revive(share(all.map)).get('key'), 1)
  takeTour()
}

/** Long enough for the calls to want a turn of the event loop. */
async function loop({ mutex }) {
  for (let round = 0; round < 10_000; round++) await mutex.withLockAsync((guard) => guard.value++)
}

async function wait({ mutex, sender, receiver, cache }) {
  const [message] = await Promise.all([receiver.recvAsync(), delay(1).then(() => sender.sendAsync('later'))])
  same(message, 'later')
  await mutex.withLockAsync(() => fails('ERR_TIMEOUT', () => mutex.lockAsync({ timeout: 5 })))
  cache.delete('loaded')
  same(await cache.fetch('loaded', () => delay(1).then(() => 'page')), 'page')
  const controller = new AbortController()
  const token = library.CancelToken.from(controller.signal)
  controller.abort()
  same(token.cancelled, true)
}

const early = makeAll()
await use(early)
await loop(early)

export default {
  async fetch(request) {
    if (request.url.endsWith('/brief')) await early.mutex.withLockAsync(() => {})
    else {
      for (const all of [early, makeAll()]) {
        await use(all)
        await loop(all)
        await wait(all)
      }
    }
    return new Response('done')
  },

  /** What a brief request has left pending is dropped when it ends, and must not hold up the next. */
  async test(_, { self }) {
    for (const path of ['brief', 'all', 'brief', 'brief', 'all']) {
      const response = await self.fetch(`http://self/${path}`)
      same(await response.text(), 'done')
      await delay(5)
    }
  },
}
