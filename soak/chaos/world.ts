/** What the threads of the chaos run share, and one round of work on all of it. Each round checks what it reads. */

import assert from 'node:assert/strict'
import {
  Arc,
  array,
  AtomicCell,
  AtomicRefCell,
  AtomicU8Array,
  AtomicU32,
  AtomicU128,
  blob,
  channel,
  Heap,
  list,
} from 'portable-atomics'
import {
  Mutex,
  RwLock,
  selectAsync,
  Semaphore,
  SharedCache,
  SharedMap,
  Snapshot,
  string,
  struct,
  trySelect,
  u32,
} from 'portable-atomics'
import type { Receiver, Sender } from 'portable-atomics'

export const PERMITS = 2
const RECOVERABLE = { recoverable: true }
/** Ids go round, far more slowly than a message lives. */
const IDS = 1 << 24

const LARGEST = 1_000_000
const LARGE_KEYS = 4

let drops: AtomicU8Array | undefined

/** Throws the second time for one id. */
function once(marks: AtomicU8Array, id: number, what: string): void {
  const lap = 1 + (Math.floor(id / IDS) % 255)
  assert.notEqual(marks.swap(id % IDS, lap), lap, `${what} ${id} came twice.`)
}

const Resource = struct(
  { id: u32 },
  { name: 'Resource', drop: ({ id }) => once(drops as AtomicU8Array, id, 'The destructor of') },
)
const Pair = struct({ left: u32, right: u32 })
const Row = array(u32, 16)
const Text = struct({ id: u32, text: string })

export interface World {
  readonly rows: [Sender<number[]>, Receiver<number[]>]
  readonly texts: [Sender<{ id: number; text: string }>, Receiver<{ id: number; text: string }>]
  readonly heap: Heap
  readonly mutex: Mutex<typeof Pair>
  readonly rwLock: RwLock<typeof Pair>
  readonly refCell: AtomicRefCell<typeof Pair>
  readonly permits: Semaphore
  readonly cell: AtomicCell<typeof Row>
  readonly wide: AtomicU128
  readonly map: SharedMap<typeof u32, typeof string>
  readonly cache: SharedCache<typeof u32, typeof blob>
  readonly snapshot: Snapshot<ReturnType<typeof list<typeof u32>>>
  readonly picture: Snapshot<typeof blob>
  readonly ids: AtomicU32
  readonly received: AtomicU8Array
  readonly dropped: AtomicU8Array
}

export const createWorld = (): World => ({
  rows: channel(Row, 4),
  texts: channel(Text, 8, { bytes: 4096 }),
  heap: new Heap({ bytes: 4 << 20, ...RECOVERABLE }),
  mutex: new Mutex(Pair),
  rwLock: new RwLock(Pair, undefined, RECOVERABLE),
  refCell: new AtomicRefCell(Pair, undefined, RECOVERABLE),
  permits: new Semaphore(PERMITS, RECOVERABLE),
  cell: new AtomicCell(Row),
  wide: new AtomicU128(),
  map: new SharedMap(u32, string),
  cache: new SharedCache(u32, blob, { bytes: 8 << 20 }),
  snapshot: new Snapshot(list(u32), [0, 0]),
  picture: new Snapshot(blob, new Uint8Array(), { bytes: LARGEST + 16 }),
  ids: new AtomicU32(),
  received: new AtomicU8Array(IDS),
  dropped: new AtomicU8Array(IDS),
})

/** Called in each thread before anything else. */
export function enter({ dropped }: World): void {
  drops = dropped
}

const textOf = (id: number): string => String(id % 10).repeat(id % 1500)

function accept({ received }: World, message: number[] | { id: number; text: string } | undefined): void {
  if (!message) return
  const id = Array.isArray(message) ? (message[0] as number) : message.id
  assert.ok(
    Array.isArray(message) ? message.every((word) => word === id) : message.text === textOf(id),
    `Message ${id} is torn.`,
  )
  once(received, id, 'Message')
}

/** Takes messages until both channels are closed and drained. */
export async function receiveAll(world: World): Promise<void> {
  const [, rows] = world.rows
  const [, texts] = world.texts
  while (!rows.closed || !texts.closed) accept(world, (await selectAsync({ rows, texts })).message)
  for (const message of [...rows, ...texts]) accept(world, message)
}

function raise(guard: { value: { left: number; right: number }; poisoned: boolean }): void {
  const { value } = guard
  assert.ok(guard.poisoned || value.left === value.right, 'Half a change was not poisoned.')
  value.left++
  value.right = value.left
}

export function work(world: World): void {
  const { rows, texts, heap, mutex, rwLock, refCell, permits, cell, wide, map, cache, snapshot, ids } = world
  const id = ids.fetchAdd(2)
  rows[0].send(new Array<number>(16).fill(id))
  texts[0].send({ id: id + 1, text: textOf(id + 1) })
  for (let turn = 0; turn < 2; turn++) accept(world, trySelect({ rows: rows[1], texts: texts[1] })?.message)

  const resource = new Arc(Resource, { id }, { heap })
  const [clone, weak] = [resource.clone(), resource.downgrade()]
  permits.withPermit(() => mutex.withLock(raise))
  rwLock.withWrite(raise)
  rwLock.withRead(({ value, poisoned }) => assert.ok(poisoned || value.left === value.right))
  const borrowed = id % 4 === 0 ? refCell.tryBorrowMut() : refCell.tryBorrow()
  cell.store(cell.load().fill(id))
  wide.add(1)
  for (const held of [borrowed, resource, clone, weak]) held?.release()

  const key = id % 1500
  map.compute(key, (text) => {
    assert.equal(text ?? textOf(key), textOf(key))
    return text === undefined ? textOf(key) : undefined
  })
  assert.ok(
    cache.getOrInsert(id % 20_000, new Uint8Array(500).fill(id % 20_000)).every((byte) => byte === (id % 20_000) % 256),
  )
  const [left, right] = snapshot.update(([first = 0]) => [first + 1, first + 1])
  assert.equal(left, right)
  writeLarge(world, id / 2)
}

/** Replaces a value of up to 1 MB in one of the collections. Most kills fall here. */
function writeLarge({ map, cache, picture }: World, round: number): void {
  const length = Math.ceil(LARGEST * Math.random() ** 2)
  const key = 100_000 + (round % LARGE_KEYS)
  const [text, bytes] = [map.get(key) ?? '', round % 2 ? picture.get() : (cache.get(key) ?? [])]
  assert.ok(text.at(0) === text.at(-1) && bytes.at(0) === bytes.at(-1), 'A large value is torn.')
  if (round % 3 === 0) map.set(key, String(round % 10).repeat(length))
  else if (round % 3 === 1)
    cache.set(key + LARGE_KEYS * (round % 5), new Uint8Array(length).fill(round), { ttl: 500, tags: ['large'] })
  else picture.set(new Uint8Array(length).fill(round))
}

/** The longest value that `write` takes. */
function longest(write: (length: number) => void): number {
  let [fits, fails] = [0, 1 << 25]
  while (fails - fits > 1) {
    const length = (fits + fails) >> 1
    try {
      write(length)
      fits = length
    } catch {
      fails = length
    }
  }
  return fits
}

/** Empties the map and the cache, and measures what they hold then. A page that is lost shows in the longest value. */
export function roomOf({ map, cache, picture }: World): number[] {
  for (let round = 0; round < 20; round++) picture.set(new Uint8Array(LARGEST))
  const lengths = [
    longest((length) => (map.clear(), map.set(0, 'x'.repeat(length)))),
    longest((length) => (cache.clear(), cache.set(0, new Uint8Array(length)))),
  ]
  map.clear()
  cache.clear()
  return [...lengths, map.stats().usedBytes, cache.stats().usedBytes]
}
