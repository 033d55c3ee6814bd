import {
  type Allocation,
  Arc,
  type ArcLayout,
  array,
  AtomicRefCell,
  AtomicU32,
  type Box,
  Heap,
  type HeapStats,
  lazy,
  type Layout,
  RefCount,
  revive,
  share,
  struct,
  type StructLayout,
  u32,
  u64,
  Weak,
  type WeakLayout,
} from 'portable-atomics'
import { typeOf } from './expect.js'

const heap = new Heap({ bytes: 1 << 20, debug: true })
typeOf(heap.alloc(8, 64)).is<number>(true)
typeOf(heap.stats()).is<HeapStats>(true)
typeOf(heap.liveAllocations()).is<Allocation[]>(true)
typeOf(revive(share(heap))).is<Heap>(true)
// @ts-expect-error the size is an option
new Heap(1024)

const Point = struct({ x: u32, big: u64, hits: AtomicU32, trail: array(u32, 2) })
const Other = struct({ y: u32 })
interface PointValue {
  x: number
  big: bigint
  hits: number
  trail: number[]
}
using point = new Arc(Point, { x: 1, big: 2 }, { heap, sticky: true })

typeOf(point).is<Arc<typeof Point>>(true)
typeOf(point.clone()).is<Arc<typeof Point>>(true)
typeOf(revive(share({ point })).point).is<Arc<typeof Point>>(true)
typeOf(point.value.big).is<bigint>(true)
typeOf(point.value.hits).is<AtomicU32>(true)
typeOf(point.tryUnwrap()).is<PointValue | undefined>(true)
typeOf(point.intoInner()).is<PointValue | undefined>(true)
typeOf(point.unwrapOrClone()).is<PointValue>(true)
typeOf(Arc.fromRaw(Point, point.intoRaw(), { heap })).is<Arc<typeof Point>>(true)
typeOf(Arc.newUninit(Other)).is<Arc<typeof Other>>(true)
point.makeMut().x = 2
point.getMut()?.trail.set(0, 1)
// @ts-expect-error plain fields are read-only
point.value.x = 2
// @ts-expect-error at any depth
point.value.trail.set(0, 1) // eslint-disable-line @typescript-eslint/no-unsafe-call
// @ts-expect-error there may be other owners
point.getMut().x = 2
// @ts-expect-error no such field
new Arc(Point, { z: 1 })
// @ts-expect-error the heap is an option
new Arc(Point, {}, heap)
// @ts-expect-error values of different layouts are never the same
point.ptrEq(new Arc(Other))

const number = new Arc(u32, 1)
typeOf(number.value).is<number>(true)
typeOf(number.makeMut()).is<Box<number>>(true)
// @ts-expect-error a scalar is read-only too
number.value = 2
typeOf(new Arc(AtomicU32, 1).value).is<AtomicU32>(true)
typeOf(new Arc(AtomicRefCell.of(u32), 1).value.borrowMut().value).is<number>(true)

using weak = point.downgrade()
typeOf(weak).is<Weak<typeof Point>>(true)
typeOf(weak.upgrade()).is<Arc<typeof Point> | undefined>(true)
typeOf(Weak.fromRaw(Point, 0)).is<Weak<typeof Point>>(true)
weak.ptrEq(new Weak())
// @ts-expect-error it has no value until it is upgraded
typeOf(weak.value)
// @ts-expect-error only an Arc makes one that is not empty
new Weak(point)

const Holder = struct({ strong: Arc.of(Point), weak: Weak.of(Point) })
const holder = new Arc(Holder, { strong: point, weak })
typeOf(holder.value.strong).is<Arc<typeof Point> | undefined>(true)
typeOf(holder.value.weak).is<Weak<typeof Point>>(true)
holder.makeMut().strong = undefined
holder.makeMut().weak = new Weak()
// @ts-expect-error another layout
holder.makeMut().strong = new Arc(Other)
// @ts-expect-error a Weak is no Arc
new Arc(Holder, { strong: weak })
// @ts-expect-error an Arc is no Weak
new Arc(Holder, { weak: point })

struct({ fd: u32 }, { name: 'File', drop: (file) => typeOf(file.fd).is<number>(true) })

// TypeScript infers no type that refers to itself, so a recursive layout names its own.
type Tree = StructLayout<{ id: typeof u32; parent: WeakLayout<Tree>; left: ArcLayout<Tree> }>
const Tree: Tree = struct({ id: u32, parent: Weak.of(lazy(() => Tree)), left: Arc.of(lazy(() => Tree)) })
const leaf = new Arc(Tree, { id: 1 })
const root = Arc.newCyclic(Tree, (self) => {
  typeOf(self).is<Weak<Tree>>(true)
  return { parent: self, left: leaf }
})
typeOf(root).is<Arc<Tree>>(true)
typeOf(root.value.left?.value.parent.upgrade()?.value.left?.value.id).is<number | undefined>(true)
for (let node: Arc<Tree> | undefined = root; node; node = node.value.left) typeOf(node.value.id).is<number>(true)
// @ts-expect-error another layout
root.makeMut().left = point
// @ts-expect-error the wrong type for a field
Arc.newCyclic(Tree, () => ({ id: 'one' }))

type Link = StructLayout<{ next: ReturnType<typeof AtomicRefCell.of<ArcLayout<Link>>> }>
const Link: Link = struct({ next: AtomicRefCell.of(Arc.of(lazy(() => Link))) })
typeOf(new Arc(Link).value.next.borrow().value).is<Arc<Link> | undefined>(true)

const count = new RefCount({ bits: 8, overflow: 'sticky' }, 0)
typeOf(count.decrement()).is<boolean>(true)
typeOf(struct({ users: RefCount.of({ bits: 16 }) }).create({ users: 1 }).users).is<RefCount>(true)
typeOf<Layout>(RefCount.of())
// @ts-expect-error no such width
new RefCount({ bits: 64 })
// @ts-expect-error no count wraps
new RefCount({ overflow: 'wrap' })
