import {
  array,
  type ArrayView,
  AtomicCell,
  AtomicMaybeUninit,
  type AtomicRef,
  AtomicRefCell,
  type AtomicRefMut,
  AtomicU32,
  f32,
  fieldOf,
  MaybeUninit,
  Ordering,
  type ReadonlyArrayView,
  revive,
  share,
  struct,
  u32,
  u64,
} from 'portable-atomics'
import { typeOf } from './expect.js'

const Range = struct({ low: u32, high: u64 })
const range = new AtomicCell(Range, { high: 10 })
typeOf(range.load()).is<{ low: number; high: bigint }>(true)
typeOf(range.fetchUpdate(({ low }) => (low > 0 ? { low, high: 1 } : undefined)).previous.high).is<bigint>(true)
// @ts-expect-error a store needs every field
range.store({ low: 1 })
// @ts-expect-error a load cannot release
range.load(Ordering.Release)
// @ts-expect-error only fetchUpdate may decline
range.update(() => undefined)

const slot = new AtomicMaybeUninit(u32, MaybeUninit.uninit(u32))
typeOf(slot.swap(MaybeUninit.of(u32, 1)).assumeInit()).is<number>(true)
// @ts-expect-error a bare value
slot.store(1)
// @ts-expect-error the bytes of another type
slot.store(MaybeUninit.of(u64, 1))
// @ts-expect-error these are no bytes
MaybeUninit.fromBytes(u32, new Float32Array(4))

const fields = { range: AtomicCell.of(Range), slot: AtomicMaybeUninit.of(u32), count: AtomicRefCell.of(u32) }
const holder = struct(fields).create({ range: { low: 1 }, slot: 2, count: 3 })
typeOf(holder.range).is<typeof range>(true)
typeOf(holder.slot).is<typeof slot>(true)
typeOf(holder.count.tryBorrow()).is<AtomicRef<number> | undefined>(true)
holder.count.borrowMut().value += 1
// @ts-expect-error a shared borrow is not assigned
holder.count.borrow().value = 1

const cell = new AtomicRefCell(struct({ id: u32, ranges: array(Range, 2), samples: array(f32, 8), hits: AtomicU32 }))
{
  using reader = cell.borrow()
  reader.value.hits.add(1)
  typeOf(reader.clone().map(({ samples }) => samples).value).is<ReadonlyArrayView<typeof f32>>(true)
  typeOf(reader.filterMap((all) => fieldOf(all, 'id'))).is<AtomicRef<number> | undefined>(true)
  // @ts-expect-error a shared borrow is read-only
  reader.value.id = 1
  // @ts-expect-error read-only at any depth
  reader.value.ranges.slice(1).get(0).low = 1
  // @ts-expect-error read-only arrays have no writing methods
  typeOf(reader.value.samples.fill)
}

const [id, samples] = cell.borrowMut().mapSplit((all) => [fieldOf(all, 'id'), all.samples.slice(4)])
typeOf(id).is<AtomicRefMut<number>>(true)
typeOf(revive(share(samples)).value).is<ArrayView<typeof f32>>(true)
typeOf(samples.tryMapSplit((all) => [all.slice(0, 2), all.slice(2)])).is<[typeof samples, typeof samples] | undefined>(
  true,
)
new AtomicRefCell(array(f32, 2)).borrowMut().value = [1, 2]
// @ts-expect-error a number is no part: fieldOf makes one
cell.borrowMut().map((all) => all.id)
// @ts-expect-error a mutable borrow is not cloned
typeOf(id.clone)
