/** Structs and text, in a crowded program. `BENCH_COMPILE=0` measures the plain path. */

import { isMainThread, MessageChannel, type MessagePort, receiveMessageOnPort } from 'node:worker_threads'
import { capabilities, channel, configure, f64, Mutex, struct, u8, u32, utf8 } from 'portable-atomics'
import type { Layout } from 'portable-atomics'
import { compare, heading, row } from '../support/compare.js'
import { duet } from '../support/duet.js'
import { receive } from '../support/ports.js'
import { structOperations, Totals, totalsByHand, totalsInMutex } from '../support/real-work.js'
import { median, repeat } from '../support/timing.js'
import { useEveryType, useManyLayouts } from '../support/warm.js'

configure({ compile: process.env.BENCH_COMPILE !== '0' })

const Job = struct({ id: u32, kind: u8, path: utf8(64), weight: f64 })
const job = { id: 7, kind: 2, path: 'assets/images/header-large.png', weight: 0.5 }
const ports = isMainThread ? new MessageChannel() : undefined

const both = duet(
  import.meta.url,
  () => ({
    jobs: channel(Job, 1024),
    port: ports?.port2 as MessagePort,
    mutex: new Mutex(Totals),
    buffer: new SharedArrayBuffer(24),
  }),
  ({ jobs: [sender, receiver], port, mutex, buffer }, leader) => {
    useEveryType()
    useManyLayouts()
    return {
      sent: leader ? repeat(() => sender.send(job)) : repeat(() => receiver.recv()),
      posted: ports ? repeat(() => ports.port1.postMessage(job)) : repeat(() => receive(port)),
      locked: totalsInMutex(mutex),
      lockedByHand: totalsByHand(buffer),
    }
  },
  ports && [ports.port2],
)

function compareMessage(name: string, target: number, layout: Layout, message: object | string): Promise<void> {
  const [sender, receiver] = channel(layout, 16)
  const { port1, port2 } = new MessageChannel()
  return compare({
    name,
    target,
    count: 2000,
    ours: repeat(() => {
      sender.send(message)
      return receiver.recv()
    }),
    baseline: repeat(() => {
      port1.postMessage(message)
      return receiveMessageOnPort(port2)
    }),
  })
}

heading(`Real work, ${capabilities().compile ? 'compiled' : 'not compiled'}`)
for (const comparison of structOperations()) await compare(comparison)
await compareMessage('a four-field job through a channel', 0.25, Job, job)
await compareMessage('"hi" in a utf8(65536) message', 0.7, utf8(65_536), 'hi')
await compareMessage('4 kB of text in a message', 1.2, utf8(4096), 'lorem ipsum '.repeat(340))
await compare({ name: 'the job, to another thread', target: 0.33, ours: both.sent, baseline: both.posted })
await compare({ name: 'two threads on a mutex on a struct', ours: both.locked, baseline: both.lockedByHand })

const firstUses = Array.from({ length: 101 }, (_, round) => {
  const names = Array.from({ length: 10 }, (_, index) => `field${round}of${index}`)
  const started = performance.now()
  const layout = struct(Object.fromEntries(names.map((name) => [name, f64])))
  layout.read(layout.create({}))
  return (performance.now() - started) * 1000
})
heading('First use', 'µs')
row('a struct of ten fields, against a millisecond', median(firstUses), 1000, 1)
