/** Messages of any size, and `select`, in a crowded program. */

import { once } from 'node:events'
import { fileURLToPath } from 'node:url'
import { isMainThread, MessageChannel, type MessagePort, receiveMessageOnPort } from 'node:worker_threads'
import {
  anyValue,
  blob,
  channel,
  f64,
  list,
  type MessageLike,
  type Receiver,
  select,
  type Sender,
  SharedMap,
  string,
  struct,
  u8,
  u32,
  utf8,
} from 'portable-atomics'
import { createSyncFn } from 'synckit'
import ThreadStream from 'thread-stream'
import { compare, heading } from '../support/compare.js'
import { evenDocument, unevenDocument } from '../support/documents.js'
import { duet } from '../support/duet.js'
import { receive } from '../support/ports.js'
import { type Loop, repeat } from '../support/timing.js'
import { useEveryType, useManyLayouts } from '../support/warm.js'

const Record = struct({ id: u32, name: string, tags: list(string), weight: f64 })
const Job = struct({ id: u32, kind: u8, path: utf8(64), weight: f64 })
const record = { id: 7, name: 'assets/images/header.png', tags: ['large', 'draft'], weight: 0.5 }
const line = JSON.parse(JSON.stringify('a line of a log, '.repeat(6).slice(0, 100))) as string
const CASES: [name: string, target: number, type: MessageLike, value: object | string][] = [
  ['100 characters as a string', 0.7, string, line],
  ['1,000 bytes as a blob', 0.8, blob, new Uint8Array(1000)],
  ['a record as a struct', 0.4, Record, record],
  ['the record as anyValue', 0.8, anyValue, record],
  [
    '100 characters, not Latin',
    0.8,
    string,
    JSON.parse(JSON.stringify('Grüße, 世界, Привет! '.repeat(6).slice(0, 100))) as string,
  ],
  ['a job with an accent', 0.3, Job, { id: 7, kind: 2, path: 'assets/images/bannière.png', weight: 0.5 }],
  ['a job in Japanese', 0.3, Job, { id: 7, kind: 2, path: '画像/見出しの写真.png', weight: 0.5 }],
  ['4 kB as a string', 1.2, string, JSON.parse(JSON.stringify(line.repeat(40))) as string],
  ['a document of 50 records', 0.6, anyValue, evenDocument],
  ['a document of uneven records', 0.6, anyValue, unevenDocument],
]
const ports = isMainThread ? new MessageChannel() : undefined

const exchange = <Message>(sender: Sender<Message>, receiver: Receiver<unknown>, message: Message): Loop =>
  repeat(() => {
    sender.send(message)
    return receiver.recv()
  })

function useManyTypes(): void {
  for (let n = 0; n < 8; n++) {
    const [sender, receiver] = channel(struct({ [`text${n}`]: string, all: list(n % 2 ? u32 : anyValue) }), 4)
    exchange(sender, receiver, { [`text${n}`]: 'é€'.repeat(9 * n), all: [n] })(5000)
  }
}

const both = duet(
  import.meta.url,
  () => ({
    all: CASES.map(([, , type]) => channel(type, 1024)),
    back: channel(Record, 1),
    port: ports?.port2 as MessagePort,
  }),
  ({ all, back: [replies, answers], port }, leader) => {
    useEveryType()
    useManyLayouts()
    useManyTypes()
    const loops = all.flatMap(([sender, receiver], index): [string, Loop][] => {
      const value = CASES[index]?.[3] as object
      return [
        [`sent ${index}`, leader ? repeat(() => sender.send(value)) : repeat(() => receiver.recv())],
        [`posted ${index}`, ports ? repeat(() => ports.port1.postMessage(value)) : repeat(() => receive(port))],
      ]
    })
    const [requests, inbox] = all[2] as (typeof all)[number]
    const call = leader
      ? exchange(requests, answers, record)
      : repeat(() => replies.send(inbox.recv() as typeof record))
    return Object.fromEntries([...loops, ['call', call]]) as globalThis.Record<string, Loop>
  },
  ports && [ports.port2],
)
const loop = (name: string): Loop => both[name] as Loop
const pathOf = (name: string): string => fileURLToPath(new URL(`../support/${name}.js`, import.meta.url))

heading('Messages, against postMessage')
for (const [index, [name, target, type, value]] of CASES.entries()) {
  const [sender, receiver] = channel(type, 16)
  const { port1, port2 } = new MessageChannel()
  const ours = exchange(sender, receiver, value)
  const baseline = repeat(() => {
    port1.postMessage(value)
    return receiveMessageOnPort(port2)
  })
  const count = name.includes('document') ? 200 : 5000
  await compare({ name, target, count, ours, baseline })
  await compare({
    name: `${name}, to another thread`,
    target,
    count,
    ours: loop(`sent ${index}`),
    baseline: loop(`posted ${index}`),
  })
}

heading('From a map, against JSON.parse')
for (const [name, document] of Object.entries({
  'the even document': evenDocument,
  'the uneven one': unevenDocument,
})) {
  const [map, json] = [new SharedMap(u8, anyValue).set(0, document), JSON.stringify(document)]
  await compare({
    name,
    target: 0.7,
    count: 200,
    ours: repeat(() => map.get(0)),
    baseline: repeat(() => JSON.parse(json) as unknown),
  })
}

heading('Against other packages')
const echo = createSyncFn<(value: unknown) => unknown>(pathOf('synckit-echo'))
await compare({
  name: 'a blocking call, against synckit',
  target: 0.25,
  count: 2000,
  ours: loop('call'),
  baseline: repeat(() => echo(record)),
})
const stream = new ThreadStream({ filename: pathOf('line-sink') })
await once(stream, 'ready')
function streamed(count: number): void {
  for (let done = 0; done < count; done++) stream.write(line)
  stream.flushSync()
}
await compare({ name: 'log lines, against thread-stream', target: 1, ours: loop('sent 0'), baseline: streamed })
stream.end()

heading('Select and size')
const ends = Array.from({ length: 4 }, () => channel(u32, 16))
const sources = Object.fromEntries(ends.map(([, receiver], index) => [`source${index}`, receiver]))
const senders = Object.fromEntries(ends.map(([sender], index) => [`source${index}`, sender]))
const [lone, own] = channel(u32, 16)
for (const [sender] of ends) sender.send(1)
lone.send(1)
await compare({
  name: 'select among four and refill, against recv',
  target: 2,
  ours: repeat(() => senders[select(sources).key]?.send(1)),
  baseline: repeat(() => lone.send(own.recv() as number)),
})
const [large, small] = [100_000, 10_000].map((size) => {
  const [sender, receiver] = channel(blob, 16)
  const bytes = new Uint8Array(size)
  return exchange(sender, receiver, bytes)
}) as [Loop, Loop]
await compare({ name: '100 kB against 10 kB', target: 10, count: 500, ours: large, baseline: small })
