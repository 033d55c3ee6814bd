import assert from 'node:assert/strict'
import { describe, test } from 'node:test'
import { everyBackend } from '../support/backends.js'
import { refuses } from '../support/errors.js'
import { heapFor, releaseAll } from '../support/ownership.js'

for (const [backend, library] of await everyBackend()) {
  const { Arc, array, lazy, struct, u32, Weak } = library

  /** A tree whose destructor notes each id and then calls `also`. */
  function setUp(t, also = () => {}) {
    const heap = heapFor(t, library)
    const dropped = []
    const drop = (view) => {
      dropped.push(view.id)
      also(view)
    }
    const Node = struct({ id: u32, children: array(Arc.of(lazy(() => Node)), 3) }, { name: 'Node', drop })
    const node = (id, ...children) => {
      const arc = new Arc(Node, { id, children }, { heap })
      releaseAll(...children)
      return arc
    }
    return { heap, dropped, Node, node }
  }

  describe(`a destructor on ${backend}`, () => {
    test('runs once, at the last release, when no Weak upgrades any more', (t) => {
      const upgrades = []
      const { dropped, node } = setUp(t, () => upgrades.push(weak.upgrade()))
      const arc = node(1)
      const [other, weak] = [arc.clone(), arc.downgrade()]
      arc.release()
      assert.deepEqual(dropped, [])
      releaseAll(other, other, weak)
      assert.deepEqual([dropped, upgrades], [[1], [undefined]])
    })

    test('runs for a parent, and then for its children in the order of the fields, as in Rust', (t) => {
      const { dropped, node } = setUp(t)
      node(1, node(2, node(3), node(4)), node(5, node(6)), node(7)).release()
      assert.deepEqual(dropped, [1, 2, 3, 4, 5, 6, 7])
    })

    test('runs for each struct inside a value', (t) => {
      const { heap, dropped, Node } = setUp(t)
      new Arc(struct({ one: Node, more: array(Node, 2) }), { one: { id: 1 }, more: [{ id: 2 }] }, { heap }).release()
      assert.deepEqual(dropped, [1, 2, 0])
    })

    test('may keep or clear its fields, and its view ends with it', (t) => {
      let kept, stale
      const { dropped, node } = setUp(t, (view) => {
        if (view.id !== 1) return
        stale = [view, view.children.get(0)]
        kept = view.children.get(0).clone()
        view.children.set(1, undefined)
      })
      node(1, node(2), node(3)).release()
      refuses(() => stale[0].id, 'ERR_RELEASED')
      refuses(() => stale[1].value, 'ERR_RELEASED')
      assert.deepEqual([dropped, kept.value.id], [[1, 3], 2])
      kept.release()
    })

    test('that throws stops nothing from being freed', (t) => {
      const { heap, dropped, node } = setUp(t, ({ id }) => {
        if (id % 2) throw new Error(`odd ${id}`)
      })
      const arc = node(1, node(2))
      assert.throws(() => arc.release(), /odd 1/)
      arc.release()
      const several = { name: 'AggregateError', code: 'ERR_DESTRUCTORS', errors: [Error('odd 3'), Error('odd 5')] }
      assert.throws(() => node(3, node(4, node(5))).release(), several)
      assert.deepEqual([dropped, heap.stats().usedBytes], [[1, 2, 3, 4, 5], 0])

      const parent = node(6, node(7))
      assert.throws(() => parent.getMut().children.set(0, undefined), /odd 7/)
      assert.equal(parent.value.children.get(0), undefined)
      parent.release()
    })

    test('does not run for a value that was unwrapped, moved or never finished, and does for a copy', (t) => {
      const { heap, dropped, Node, node } = setUp(t)
      for (const method of ['tryUnwrap', 'intoInner', 'unwrapOrClone']) assert.equal(node(1)[method]().id, 1)
      refuses(() => new Arc(Node, { id: 2, children: [7] }, { heap }), 'ERR_INVALID_TYPE')
      const arc = node(3)
      const weak = arc.downgrade()
      arc.makeMut()
      assert.deepEqual(dropped, [])
      const other = arc.clone()
      arc.makeMut().id = 4
      releaseAll(arc, other, weak)
      assert.deepEqual(dropped, [4, 3])
    })

    test('that throws while a failed value is undone stops nothing either', (t) => {
      const { heap, Node, node } = setUp(t, ({ id }) => {
        if (id === 1) throw new Error('destructor')
      })
      const [first, second] = [node(1), node(2)]
      const value = {
        children: [first, second],
        get self() {
          releaseAll(first, second)
          throw new Error('getter')
        },
      }
      const Late = struct({ children: array(Arc.of(Node), 2), self: Weak.of(Node) })
      assert.throws(() => new Arc(Late, value, { heap }), { errors: [Error('getter'), Error('destructor')] })
    })
  })
}
