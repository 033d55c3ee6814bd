import assert from 'node:assert/strict'
import { describe, test } from 'node:test'
import * as library from 'portable-atomics'
import { everyBackend } from '../support/backends.js'
import { refuses } from '../support/errors.js'
import { countsOf, heapFor, LIMIT, releaseAll } from '../support/ownership.js'
import { race, TEAMS } from '../support/threads.js'

for (const [backend, library] of await everyBackend()) {
  const { Arc, Heap, struct, u32, Weak } = library
  const Holder = struct({ spare: Arc.of(u32), strong: Arc.of(u32), weak: Weak.of(u32) })

  describe(`counts on ${backend}`, () => {
    test('every way to a new reference throws at the limit, and leaves the count as it was', (t) => {
      const heap = heapFor(t, library)
      const [arc, spare] = [1, 2].map((n) => new Arc(u32, n, { heap }))
      const weak = arc.downgrade()
      const holder = new Arc(Holder, { spare, strong: arc, weak }, { heap })
      const [sharer, empty] = [holder.clone(), new Arc(Holder, {}, { heap })]
      const ways = {
        strong: [
          () => arc.clone(),
          () => weak.upgrade(),
          () => Arc.incrementStrongCount(u32, arc.asPtr(), { heap }),
          () => new Arc(Holder, { spare, strong: arc }, { heap }),
          () => (empty.getMut().strong = arc),
        ],
        weak: [() => arc.downgrade(), () => weak.clone(), () => new Arc(Holder, { spare, weak }, { heap })],
      }
      for (const [kind, count] of Object.entries(countsOf(library, arc))) {
        const real = count.swap(LIMIT - 1)
        const last = ways[kind][0]()
        for (const way of [...ways[kind], () => holder.makeMut(), () => holder.unwrapOrClone()]) {
          refuses(way, 'ERR_COUNT_OVERFLOW', RegExp(`${kind} count.*sticky`))
          assert.deepEqual([count.load(), spare.strongCount()], [LIMIT, 2])
        }
        assert.equal(arc[`${kind}Count`](), kind === 'strong' ? LIMIT : LIMIT - 1)
        last.release()
        assert.equal(count.swap(real), LIMIT - 1)
      }
      releaseAll(arc, spare, weak, holder, sharer, empty)
    })

    test('a count crosses 2^31 in both directions', (t) => {
      const arc = new Arc(u32, 1, { heap: heapFor(t, library) })
      const [weak, { strong }] = [arc.downgrade(), countsOf(library, arc)]
      strong.store(2 ** 31 - 1)
      const more = [weak.upgrade(), arc.clone()]
      assert.equal(weak.strongCount(), 2 ** 31 + 1)
      releaseAll(...more)
      assert.equal(strong.swap(1), 2 ** 31 - 1)
      releaseAll(arc, weak)
    })

    test('a sticky value is freed as usual below the limit, and never once it has reached it', () => {
      const heap = new Heap({ bytes: 4096 })
      const options = { heap, sticky: true }
      let drops = 0
      const Value = struct({ n: u32 }, { name: 'Value', drop: () => drops++ })
      new Arc(Value, {}, options).release()
      assert.deepEqual([drops, heap.stats().allocations], [1, 0])

      for (const arc of [new Arc(Value, {}, options), Arc.newCyclic(Value, () => ({}), options)]) {
        // The copy that makeMut makes is sticky too.
        const original = arc.clone()
        arc.makeMut()
        original.intoInner()
        const { strong } = countsOf(library, arc)
        strong.store(LIMIT - 1)
        const weak = arc.downgrade()
        releaseAll(arc.clone(), arc.clone(), weak.upgrade(), weak)
        assert.deepEqual([arc.getMut(), arc.tryUnwrap(), arc.intoInner()], [undefined, undefined, undefined])
        assert.equal(strong.load(), LIMIT)
      }
      assert.deepEqual([drops, heap.stats().allocations], [1, 2])

      const arc = Arc.newUninit(Value, options)
      const { weak } = countsOf(library, arc)
      weak.store(LIMIT - 1)
      releaseAll(arc.downgrade(), arc.downgrade(), arc)
      assert.deepEqual([drops, weak.load(), heap.stats().allocations], [2, LIMIT, 3])
    })
  })
}

const ROOM = 500

/** Takes references until it is refused or has more than there is room for. Then releases and retakes them. */
function crowd({ arc, weak, kind, room }) {
  const ways =
    kind === 'strong' ? [() => arc.clone(), () => weak.upgrade()] : [() => arc.downgrade(), () => weak.clone()]
  const held = []
  const take = (turn) => {
    try {
      return held.push(ways[turn % 2]())
    } catch (error) {
      if (error.code !== 'ERR_COUNT_OVERFLOW') throw error
      return 0
    }
  }
  while (take(held.length) && held.length <= room);
  for (let turn = 0; turn < 1500; turn++) {
    if (turn % 3) held.pop()?.release()
    take(turn)
    if (arc[`${kind}Count`]() < 2 ** 31) throw new Error('The count wrapped.')
  }
  return held.length
}

for (const kind of ['strong', 'weak']) {
  for (const sticky of [false, true]) {
    test(`threads that race a ${sticky ? 'sticky ' : ''}${kind} count to its limit never wrap it`, async () => {
      const arc = new library.Arc(library.u32, 1, { heap: new library.Heap({ bytes: 4096 }), sticky })
      const [weak, count] = [arc.downgrade(), countsOf(library, arc)[kind]]
      count.store(LIMIT - ROOM - 3)
      const held = await race(3, crowd, { arc, weak, kind, room: ROOM }, { backends: TEAMS.mixed })
      const total = held.reduce((sum, n) => sum + n)
      assert.ok(sticky ? total > 3 * ROOM : total === ROOM, `the threads hold ${total}`)
      assert.equal(count.load(), LIMIT)
      arc.release()
      weak.release()
      assert.equal(count.load(), sticky ? LIMIT : LIMIT - 1)
    })
  }
}
