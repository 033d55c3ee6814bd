/** A large index as a frozen value, and following a pointer. */

import { Arc, AtomicPtr, frozen, Heap, revive, share, struct, u32 } from 'portable-atomics'
import { compare, heading, row } from '../support/compare.js'
import { type Loop, median, repeat } from '../support/timing.js'
import { useEveryType, useManyLayouts } from '../support/warm.js'

interface Index {
  readonly rows: readonly {
    readonly path: string
    readonly deps: readonly number[]
    readonly meta: { readonly lang: string }
  }[]
}

const RECORDS = 200_000
const LANGUAGES = ['ts', 'js', 'css', 'json']
const heap = new Heap({ bytes: 256 << 20 })
const Layout = frozen<Index>()

useEveryType()
useManyLayouts()
const json = JSON.stringify({
  rows: Array.from({ length: RECORDS }, (_, id) => ({
    id,
    path: `packages/p${id % 97}/src/file${id}.ts`,
    deps: [id >> 1, id >> 2, id >> 3],
    meta: { lang: LANGUAGES[id % 4], size: (id * 7919) % 50_000 },
  })),
})
const index = JSON.parse(json) as Index
const arc = new Arc(Layout, index, { heap })

heading(`${RECORDS} records as a frozen value`)
row('its bytes, against the JSON', heap.stats().usedBytes, json.length, 1)
/** The median of nine calls, in nanoseconds. These take too long for the warm-up that `compare` gives a loop. */
function slowly(step: () => unknown): number {
  const times = Array.from({ length: 9 }, () => {
    const start = performance.now()
    step()
    return (performance.now() - start) * 1e6
  })
  return median(times)
}
const writing = slowly(() => new Arc(Layout, index, { heap }).release())
const cloning = slowly(() => structuredClone(index))
row('writing it, against structuredClone', writing, cloning, 0.5)
const firstRead = slowly(() => {
  const own = revive(share(arc))
  const path = own.value.rows[RECORDS / 2]?.path
  own.release()
  return path
})
const parsing = slowly(() => JSON.parse(json))
row("a new handle's first read, against JSON.parse", firstRead, parsing, 0.01)

let [ours, theirs] = [1, 1]
const { rows } = arc.value
await compare({
  name: 'rows[i].meta.lang at random, against objects',
  target: 12,
  ours: repeat(() => rows[(ours = (ours * 1103) % 199_999)]?.meta.lang),
  baseline: repeat(() => index.rows[(theirs = (theirs * 1103) % 199_999)]?.meta.lang),
})

function lookUps(count: number): Loop {
  const keys = Array.from({ length: count }, (_, n) => `key ${n}`)
  const { value } = new Arc(frozen<Record<string, number>>(), Object.fromEntries(keys.map((key, n) => [key, n])), {
    heap,
  })
  let next = 0
  return repeat(() => value[keys[(next = (next + 7919) % count)] as string])
}
await compare({
  name: 'a key among a million, against 100,000',
  target: 2,
  ours: lookUps(1_000_000),
  baseline: lookUps(100_000),
})

heading('Pointers')
const Node = struct({ value: u32, next: AtomicPtr })
const [{ memory }, address] = [heap, heap.alloc(Node.byteLength)]
const words = new Uint32Array('buffer' in memory ? memory.buffer : memory)
await compare({
  name: 'view a node and load its pointer, against Atomics.load',
  target: 4,
  ours: repeat(() => Node.view(memory, address).next.load()),
  baseline: repeat(() => Atomics.load(words, (address >>> 2) + 1)),
})
