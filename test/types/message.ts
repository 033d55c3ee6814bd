import {
  anyValue,
  Arc,
  blob,
  CancelToken,
  channel,
  f32,
  lazy,
  list,
  type MessageType,
  Mutex,
  option,
  select,
} from 'portable-atomics'
import {
  type LoadContext,
  SharedCache,
  SharedMap,
  slice,
  Snapshot,
  string,
  struct,
  u16,
  u32,
  union,
} from 'portable-atomics'

const Job = union({
  resize: struct({ path: string, widths: list(u16), crop: option(struct({ x: u16 })) }),
  upload: struct({ body: blob }),
  stop: struct({}),
})
const [jobs, inbox] = channel(Job, 8, { bytes: 1 << 20 })
jobs.send({ kind: 'resize', value: { path: 'a', widths: Uint16Array.of(1) } })
// @ts-expect-error -- the value is another kind's
jobs.send({ kind: 'upload', value: { path: 'a', widths: [] } })
// @ts-expect-error -- no such kind
jobs.send({ kind: 'start', value: {} })

const job = inbox.recv()
if (job?.kind === 'resize') job.value.crop satisfies { x: number } | null
// @ts-expect-error -- not narrowed
export const body: unknown = job?.value.body

const { key, message } = select({ inbox, texts: channel(string, 1)[1], stop: new CancelToken() })
if (key === 'texts') message satisfies string | undefined
if (key === 'stop') message satisfies undefined
// @ts-expect-error -- a sender
select({ jobs })

// @ts-expect-error -- a message type has no view
new Mutex(string)
// @ts-expect-error -- nor has a struct with one
new Arc(struct({ name: string }))
new Mutex(option(u32)).lock().value satisfies number | null
channel(option(string), 1)[0].send(null)
// @ts-expect-error -- it would end the stream
channel(string, 1)[0].send(undefined)
channel(anyValue, 1)[0].send(null)

interface Tree {
  children: readonly Tree[]
}
export const Tree: MessageType<Tree> = struct({ children: list(lazy(() => Tree)) })
new Arc(slice(f32), 480).value.get(0) satisfies number

new SharedMap(u32, Job).get(1)?.kind satisfies 'resize' | 'upload' | 'stop' | undefined
// @ts-expect-error -- the wrong key
new SharedMap(string, u32).get(1)
export const page: Promise<Uint8Array> = new SharedCache(string, blob).fetch('a', (path) => new Uint8Array(path.length))
// @ts-expect-error -- a snapshot is frozen
new Snapshot(struct({ all: list(u32) }), { all: [] }).get().all.length = 0

interface Named {
  texts: ReturnType<typeof channel<typeof string>>[1]
  0: CancelToken
}
export const keyOf = (sources: Named): 'texts' | '0' => select(sources).key
export const own: ArrayBuffer | undefined = channel(blob, 1)[1].recv()?.buffer

const counts = new SharedCache(string, u32)
counts.compute('a', (count = 0) => count + 1, { ttl: 5, tags: ['t'] }) satisfies number
// @ts-expect-error: it may have removed the entry
counts.compute('a', (count) => count) satisfies number
counts.add('a', 2, 60_000) satisfies number
counts.getOrInsertComputed('a', (key) => key.length) satisfies number
// @ts-expect-error: text cannot be added
new SharedMap(u32, string).add(1, 1)
void (counts.fetch('a', () => 1, { ttl: (count) => count }) satisfies Promise<number>)
// @ts-expect-error: it may have found nothing
void (counts.fetch('a', (key) => (key ? 1 : undefined)) satisfies Promise<number>)
void (counts.fetch('a', (_: string, { signal }: LoadContext) => Number(signal.aborted)) satisfies Promise<number>)
void (counts.fetch('a', (_, { signal }) => Number(signal.aborted), { loadTimeout: 5 }) satisfies Promise<number>)
void (counts.fetch('a', (_, tries = 3) => tries) satisfies Promise<number>)

const [notes, noteInbox] = channel(anyValue.of<{ text: string }>(), 1)
export const noted: string | undefined = noteInbox.recv()?.text
export const chosen: 'out' | 'stop' = select({ out: notes.offer({ text: 'a' }), stop: new CancelToken() }).key
// @ts-expect-error -- not the type that was named
notes.offer({ text: 1 })
