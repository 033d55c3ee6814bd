// Nothing that came from an Arc may reach its bytes once they can be reused.

import assert from 'node:assert/strict'
import { describe, test } from 'node:test'
import { bytesOf, everyBackend } from '../support/backends.js'
import { refuses } from '../support/errors.js'
import { heapFor, releaseAll } from '../support/ownership.js'
import { TYPES, valueOf } from '../support/types.js'

for (const [backend, library] of await everyBackend()) {
  const { Arc, array, AtomicCell, AtomicMaybeUninit, AtomicRefCell, AtomicU32, bytes, fieldOf, MaybeUninit } = library
  const { RefCount, share, struct, u32, u64, utf8, Weak } = library
  const Pair = struct({ a: u64, b: u64 })
  const Everything = struct({
    ...Object.fromEntries(TYPES.map(({ name }) => [name, library[name]])),
    n: u32,
    text: utf8(4),
    raw: bytes(200),
    pairs: array(Pair, 2),
    narrow: AtomicCell.of(u32),
    wide: AtomicCell.of(Pair),
    maybe: AtomicMaybeUninit.of(u32),
    cell: AtomicRefCell.of(Pair),
    scalarCell: AtomicRefCell.of(u32),
    count: RefCount.of(),
    strong: Arc.of(Pair),
    weak: Weak.of(Pair),
  })

  /** Takes all that can be taken from a view, and returns a use of each. */
  function usesOf(view) {
    const { raw, pairs, narrow, wide, maybe, cell, count, strong, weak } = view
    const [slice, pair, box, iterator] = [raw.slice(1), pairs.get(1), fieldOf(view, 'n'), raw[Symbol.iterator]()]
    const [part, scalar] = [cell.borrowMut().map((all) => fieldOf(all, 'b')), view.scalarCell.borrowMut()]
    const [target, bits, word] = [strong.value, view.AtomicF64.asBits(), view.AtomicU32]
    const atomics = TYPES.flatMap((type) => {
      const [atomic, one] = [view[type.name], valueOf(library, type, 1)]
      return [() => atomic.load(), () => atomic.store(one), () => atomic.update(() => one), () => atomic.toJSON()]
    })
    return [
      ...atomics,
      ...[
        () => view.n,
        () => (view.n = 1),
        () => view.text,
        () => (view.text = 'a'),
        () => view.raw,
        () => view.strong,
      ],
      ...[
        () => view.weak,
        () => (view.strong = undefined),
        () => view.toJSON(),
        () => box.value,
        () => (box.value = 1),
      ],
      ...[() => raw.get(0), () => slice.set(0, 1), () => raw.fill(1), () => raw.copyFrom(new Uint8Array(200))],
      ...[
        () => raw.copyTo(new Uint8Array(200)),
        () => raw.toArray(),
        () => raw.unsafeTypedArray(),
        () => iterator.next(),
      ],
      ...[() => pair.a, () => Pair.read(pair), () => Pair.write(pair, { a: 1, b: 1 }), () => Pair.create(pair)],
      ...[() => narrow.load(), () => narrow.store(1), () => wide.load(), () => wide.store({ a: 1, b: 1 })],
      ...[
        () => maybe.load(),
        () => maybe.store(MaybeUninit.of(u32, 1)),
        () => count.increment(),
        () => count.decrement(),
      ],
      ...[() => cell.borrow(), () => cell.tryBorrowMut(), () => part.value, () => (scalar.value = 1)],
      ...[() => bits.add(1), () => word.wait(0, { timeout: 0 }), () => share(word)],
      ...[() => strong.clone(), () => strong.strongCount(), () => target.a, () => weak.upgrade(), () => weak.clone()],
      () => (releaseAll(part, scalar, strong, weak), view.n),
    ]
  }

  const ENDINGS = {
    release: (arc) => arc.release(),
    intoRaw: (arc, heap) => Arc.decrementStrongCount(Everything, arc.intoRaw(), { heap }),
    ...Object.fromEntries(
      ['tryUnwrap', 'intoInner', 'unwrapOrClone'].map((method) => [
        method,
        (arc) => {
          const { strong, weak } = arc[method]()
          releaseAll(strong, weak)
        },
      ]),
    ),
    'a makeMut that moves': (arc) => {
      const weak = arc.downgrade()
      arc.makeMut()
      weak.release()
    },
  }

  describe(`on ${backend}`, () => {
    for (const [ending, end] of Object.entries(ENDINGS)) {
      test(`after ${ending}, no view, guard or lent handle touches the old bytes`, (t) => {
        const heap = heapFor(t, library)
        for (const open of [(arc) => arc.value, (arc) => arc.getMut()]) {
          const strong = new Arc(Pair, {}, { heap })
          const weak = strong.downgrade()
          const arc = new Arc(Everything, { strong, weak }, { heap })
          releaseAll(strong, weak)
          const old = bytesOf(heap.memory, arc.asPtr() - 16, 16 + Everything.byteLength)
          const uses = usesOf(open(arc))
          end(arc, heap)
          old.fill(0x5a)
          for (const use of uses) assert.throws(use, { code: 'ERR_RELEASED' }, String(use))
          arc.release()
          assert.deepEqual(new Set(old), new Set([0x5a]))
        }
      })
    }

    test('every use of a released handle throws, though the value lives on', (t) => {
      const heap = heapFor(t, library)
      const keeper = new Arc(u32, 1, { heap })
      const [arc, weak, empty] = [keeper.clone(), keeper.downgrade(), new Weak()]
      releaseAll(arc, weak, empty)
      const common = ['clone', 'strongCount', 'weakCount', 'asPtr', 'intoRaw']
      const own = ['downgrade', 'getMut', 'makeMut', 'tryUnwrap', 'intoInner', 'unwrapOrClone', 'toJSON']
      for (const method of [...common, ...own]) refuses(() => arc[method](), 'ERR_RELEASED')
      for (const use of [() => arc.value, () => arc.heap, () => arc.ptrEq(keeper), () => keeper.ptrEq(arc)]) {
        refuses(use, 'ERR_RELEASED')
      }
      for (const handle of [weak, empty]) {
        for (const method of [...common, 'upgrade', 'toJSON']) refuses(() => handle[method](), 'ERR_RELEASED')
      }
      for (const handle of [arc, weak, empty]) refuses(() => share(handle), 'ERR_RELEASED')
      assert.deepEqual([keeper.strongCount(), keeper.weakCount()], [1, 0])
      keeper.release()
    })

    test('a pending waitAsync ends with its Arc, and takes no notification from the next value', async (t) => {
      const heap = heapFor(t, library)
      const old = new Arc(AtomicU32, 0, { heap })
      const [word, address] = [old.value, old.asPtr()]
      const stale = word.waitAsync(0, { timeout: 5000 }).catch(({ code }) => code)
      old.release()
      const next = new Arc(AtomicU32, 0, { heap })
      assert.equal(next.asPtr(), address)
      const waiting = next.value.waitAsync(0, { timeout: 5000 })
      next.value.notifyOne()
      const outcomes = [await stale, await waiting]
      next.release()
      assert.deepEqual(outcomes, ['ERR_RELEASED', 'ok'])
      refuses(() => word.notifyAll(), 'ERR_RELEASED')
    })

    test('a release in the middle of an operation stops it', (t) => {
      const heap = heapFor(t, library)
      for (const operate of [
        (view, release) => view.AtomicU32.update(release),
        (view, release) => view.AtomicU128.update(release),
        (view, release) => view.narrow.update(release),
        (view, release) => view.pairs.set(0, Object.defineProperty({ a: 1 }, 'b', { get: release })),
        (view, release) => view.raw.copyFrom(Object.defineProperty({ length: 1 }, 0, { get: release })),
        (view, release) => view.cell.borrow().map((pair) => (release(), pair)),
      ]) {
        const arc = new Arc(Everything, {}, { heap })
        refuses(() => operate(arc.getMut(), () => (arc.release(), 1)), 'ERR_RELEASED')
      }
    })

    test('assigning a field ends each loan of it, through whichever view it was made', (t) => {
      const heap = heapFor(t, library)
      const inner = new Arc(AtomicRefCell.of(u32), 1, { heap })
      const Field = Arc.of(AtomicRefCell.of(u32))
      const arc = new Arc(
        struct({ a: Field, b: Field, cell: AtomicRefCell.of(Field) }),
        { a: inner, b: inner, cell: inner },
        { heap },
      )
      const [viaValue, viaMut, spared] = [arc.value.a, arc.getMut().a, arc.value.b]
      const guard = viaValue.value.borrowMut()
      arc.getMut().a = undefined
      for (const ended of [viaValue, viaMut, guard]) refuses(() => ended.value, 'ERR_RELEASED')
      assert.equal(spared.value.borrowMut().value, 1)

      const reader = arc.value.cell.borrow()
      const read = reader.value
      reader.release()
      const writer = arc.value.cell.borrowMut()
      const replaced = writer.value
      writer.value = undefined
      for (const ended of [read, replaced]) refuses(() => ended.value, 'ERR_RELEASED')
      releaseAll(arc, inner)
    })

    test('releasing one Arc gives back the borrows that were taken through it alone', (t) => {
      const arc = new Arc(struct({ cell: AtomicRefCell.of(u32), n: AtomicU32 }), {}, { heap: heapFor(t, library) })
      const other = arc.clone()
      const { cell, n } = arc.value
      other.value.cell.borrowMut()
      other.value.n.add(1)
      other.release()
      assert.deepEqual([cell.borrowMut().value, n.load()], [0, 1])
      arc.release()
    })
  })
}
