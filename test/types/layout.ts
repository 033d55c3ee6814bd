import {
  Arc,
  array,
  type ArrayView,
  AtomicPtr,
  AtomicU32,
  AtomicU32Array,
  bool,
  type Box,
  bytes,
  f32,
  fieldOf,
  frozen,
  type InitOf,
  type LayoutLike,
  lazy,
  padded,
  revive,
  share,
  struct,
  thaw,
  u32,
  u64,
  u8,
  utf8,
  type ValueOf,
  type ViewOf,
} from 'portable-atomics'
import { typeOf } from './expect.js'

const Point = struct({ x: f32, y: f32 })
const Stats = struct({ hits: AtomicU32, since: u32 })
const Particle = struct({
  id: u64,
  live: padded(bool),
  name: utf8(16),
  at: Point,
  path: array(Point, 4),
  data: bytes(8),
  hits: AtomicU32,
  stats: Stats,
  buckets: array(AtomicU32, 4),
})
const particle = Particle.create({ id: 7, at: { x: 1 }, path: [{ y: 2 }], data: new Uint8Array(8), hits: 1 })

typeOf(particle).is<ViewOf<typeof Particle>>(true)
typeOf(revive(share(particle))).is<typeof particle>(true)
typeOf(particle.id).is<bigint>(true)
typeOf(particle.live).is<boolean>(true)
typeOf(particle.name).is<string>(true)
typeOf(particle.path.get(0).x).is<number>(true)
typeOf(particle.data.slice(1)).is<ArrayView<typeof u8>>(true)
typeOf(particle.data.unsafeTypedArray()).is<Uint8Array>(true)
typeOf(particle.hits).is<AtomicU32>(true)
typeOf([...particle.buckets]).is<AtomicU32[]>(true)
typeOf(particle.path.toArray()).is<{ x: number; y: number }[]>(true)
typeOf(Stats.read(particle.stats)).is<{ hits: number; since: number }>(true)
typeOf(u32.create(1).value).is<number>(true)
typeOf(fieldOf(particle, 'live')).is<Box<boolean>>(true)
typeOf(fieldOf(particle, 'hits')).is<AtomicU32>(true)
typeOf(fieldOf(particle.data, 0).value).is<number>(true)

export const copy: ValueOf<typeof Point> = { x: 1, y: 2 }
export const start: InitOf<typeof Stats> = { hits: 1 }
particle.at = copy
particle.stats.since = 1
particle.path.set(0, particle.at)
particle.data.copyFrom([1, 2], 4)
for (const point of particle.path) point.x = 1
u64.create().value = 1

// @ts-expect-error a misspelt field
particle.nmae = ''
// @ts-expect-error a misspelt initial field
Particle.create({ idd: 7 })
// @ts-expect-error a misspelt offset
Particle.offsetOf('idd')
// @ts-expect-error a misspelt part
fieldOf(particle, 'idd')
// @ts-expect-error the wrong type
particle.name = 1
// @ts-expect-error an assignment needs every field
particle.path.set(0, { x: 1 })
// @ts-expect-error an atomic is not assigned
particle.hits = new AtomicU32()
// @ts-expect-error nor is a struct that holds one
particle.stats = Stats.create()
// @ts-expect-error nor an array of them
particle.buckets = array(AtomicU32, 4).create()
// @ts-expect-error nor an element
particle.buckets.set(0, 1)
// @ts-expect-error the wrong typed array
particle.data.copyTo(new Float32Array(8))
// @ts-expect-error a view has no brackets
particle.data[0] = 1
// @ts-expect-error a number is no layout
struct({ id: 4 })

const Link = struct({ id: u32, next: AtomicPtr.of(lazy((): LayoutLike => Link)) })
typeOf(Link.create({ next: 8 }).next).is<AtomicPtr>(true)
typeOf(struct({ length: u32, value: lazy(() => bool) }).create().value).is<boolean>(true)

const Counts = struct({ counts: AtomicU32Array.of(4) })
export const counted: number = Counts.create({ counts: [1] }).counts.fetchAdd(0, 1)

const index = new Arc(frozen<{ rows: { path: string }[] }>(), { rows: [{ path: 'a' }] })
export const path: string | undefined = index.value.rows[0]?.path
thaw(index.value).rows.push({ path: 'b' })
// @ts-expect-error -- it is read-only
index.value.rows.length = 0
