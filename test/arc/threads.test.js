import assert from 'node:assert/strict'
import { describe, test } from 'node:test'
import * as library from 'portable-atomics'
import { heapFor, releaseAll } from '../support/ownership.js'
import { race, spawn, TEAMS, until } from '../support/threads.js'

const { Arc, AtomicBool, AtomicRefCell, AtomicU32, AtomicU32Array, struct, u32 } = library
const ascending = (a, b) => a - b

/** Like `race`, but the threads hold the only references to `handles`. */
function handOver(count, body, handles, backends) {
  const results = race(count, body, { handles, arrived: new AtomicU32() }, { backends })
  releaseAll(...handles)
  return results
}

for (const team of ['wasm', 'mixed']) {
  const backends = TEAMS[team]

  describe(`${team} threads`, () => {
    test('when every owner calls intoInner, exactly one gets the value', async (t) => {
      const heap = heapFor(t, library)
      const arcs = Array.from({ length: 3000 }, (_, id) => new Arc(u32, id, { heap }))
      const unwrap = ({ handles, arrived }) =>
        handles.flatMap((arc, index) => {
          // Keeps the two in step, so that they meet on the same value.
          arrived.add(1)
          for (let spins = 0; spins < 2000 && arrived.load() < 2 * (index + 1); spins++);
          return arc.intoInner() ?? []
        })
      assert.deepEqual((await handOver(2, unwrap, arcs, backends)).flat().sort(ascending), [...arcs.keys()])
    })

    test('a destructor runs once, on the thread that releases last, and no upgrade revives its value', async (t) => {
      const heap = heapFor(t, library)
      const [COUNT, dropped] = [2000, []]
      const Item = struct({ id: u32, dead: AtomicBool }, { name: 'Item', drop: ({ id }) => dropped.push(id) })
      const addresses = Array.from({ length: COUNT }, (_, id) => {
        const arc = new Arc(Item, { id }, { heap })
        for (let thread = 0; thread < 3; thread++) [arc.clone(), arc.downgrade()].forEach((handle) => handle.intoRaw())
        const address = arc.asPtr()
        arc.release()
        return address
      })
      const body = ({ heap, addresses }, { Arc, AtomicBool, struct, u32, Weak }) => {
        const mine = []
        const drop = ({ id, dead }) => {
          if (dead.swap(true)) throw new Error(`Value ${id} died twice.`)
          mine.push(id)
        }
        const Item = struct({ id: u32, dead: AtomicBool }, { name: 'Item', drop })
        for (const address of addresses) {
          const weak = Weak.fromRaw(Item, address, { heap })
          Arc.fromRaw(Item, address, { heap }).release()
          for (let attempt = 0, arc; attempt < 20 && (arc = weak.upgrade()); attempt++) {
            if (arc.value.dead.load()) throw new Error('A dead value was upgraded.')
            arc.release()
          }
          weak.release()
        }
        return mine
      }
      const byThread = await race(3, body, { heap, addresses }, { backends })
      assert.deepEqual([byThread.flat().sort(ascending), dropped], [[...addresses.keys()], []])
    })

    test('getMut is not fooled by a thread that keeps trading a Weak for an Arc and back', async (t) => {
      const arc = new Arc(u32, 0, { heap: heapFor(t, library) })
      const [weak, rounds, stop] = [arc.downgrade(), new AtomicU32(), new AtomicBool()]
      const trade = ({ weak, rounds, stop }) => {
        for (; !stop.load(); rounds.add(1)) {
          const strong = weak.upgrade()
          weak.release()
          weak = strong.downgrade()
          strong.release()
        }
        weak.release()
      }
      const { result } = spawn(trade, { weak, rounds, stop }, { backend: backends.at(1) })
      weak.release()
      await until(() => rounds.load() > 0)
      let fooled = 0
      for (let tries = 0; tries < 2_000_000; tries++) if (arc.getMut()) fooled++
      stop.store(true)
      await result
      assert.deepEqual([fooled, arc.getMut().value], [0, 0])
      arc.release()
    })

    test('weakCount shows no lock value while other threads call getMut and downgrade', async (t) => {
      const arc = new Arc(u32, 0, { heap: heapFor(t, library) })
      const watch = ({ handles: [arc] }) => {
        let most = 0
        for (let round = 0; round < 30_000; round++) {
          arc.getMut()
          most = Math.max(most, arc.weakCount() >>> 0)
          const weak = arc.downgrade()
          if (weak.weakCount() < 1) throw new Error('A Weak did not count itself.')
          weak.release()
        }
        arc.release()
        return most
      }
      for (const most of await handOver(3, watch, [arc], backends)) assert.ok(most <= 2, `it showed ${most}`)
    })

    test('makeMut never writes to a value that another thread can see', async (t) => {
      const heap = heapFor(t, library)
      const arcs = Array.from({ length: 2000 }, () => new Arc(u32, 1, { heap }))
      const write = ({ handles }, library, index) => {
        for (const arc of handles) {
          const weak = arc.downgrade()
          if (index > 0) arc.makeMut().value += index
          if (arc.value !== 1 + index) throw new Error(`Thread ${index} saw ${arc.value}.`)
          arc.release()
          const late = weak.upgrade()
          if (late && late.value !== 1) throw new Error(`A Weak led to ${late.value}.`)
          late?.release()
          weak.release()
        }
        return handles.length
      }
      assert.deepEqual(await handOver(3, write, arcs, backends), [2000, 2000, 2000])
    })

    test('a field in a cell is replaced while other threads read through it', async (t) => {
      const heap = heapFor(t, library)
      const slot = new Arc(AtomicRefCell.of(Arc.of(struct({ n: u32, check: u32 }))), undefined, { heap })
      const body = ({ handles: [slot] }, { Arc, struct, u32 }, index) => {
        const Pair = struct({ n: u32, check: u32 })
        for (let n = index, done = 0; done < 3000; n += 3) {
          const fresh = new Arc(Pair, { n, check: ~n >>> 0 }, { heap: slot.heap })
          const guard = slot.value.tryBorrowMut()
          const kept = guard?.value?.clone()
          if (guard) [guard.value, done] = [fresh, done + 1]
          guard?.release()
          fresh.release()
          if (kept && kept.value.check !== ~kept.value.n >>> 0) throw new Error('A value changed under its Arc.')
          kept?.release()
        }
        const { allocations } = slot.heap.stats()
        slot.release()
        return allocations
      }
      for (const allocations of await handOver(3, body, [slot], backends)) assert.ok(allocations >= 1)
    })

    test('a soak of creating, cloning, sharing and releasing ends with usedBytes where it began', async (t) => {
      const heap = heapFor(t, library)
      const slots = new AtomicU32Array(16)
      const soak = ({ heap, slots, cycles }, { Arc, revive, share, u32 }) => {
        let balance = 0
        for (let cycle = 1; cycle <= cycles; cycle++) {
          const arc = new Arc(u32, cycle, { heap })
          const other = cycle % 64 ? arc.clone() : revive(share(arc))
          const old = slots.swap(cycle % 16, other.intoRaw())
          arc.release()
          const taken = old ? Arc.fromRaw(u32, old, { heap }) : undefined
          balance += cycle - (taken?.value ?? 0)
          taken?.release()
        }
        return balance
      }
      const balances = await race(3, soak, { heap, slots, cycles: 40_000 }, { backends })
      const rest = slots.toArray().map((address) => Arc.fromRaw(u32, address, { heap }).intoInner())
      assert.equal(...[balances, rest].map((list) => list.reduce((sum, n) => sum + n)))
    })
  })
}

test('a killed thread leaks its references, and the value stays usable', async () => {
  const arc = new Arc(AtomicU32, 0, { heap: new library.Heap({ bytes: 4096 }) })
  const busy = (arc) => {
    for (;;) {
      const weak = arc.downgrade()
      weak.upgrade().release()
      weak.release()
      arc.getMut()
      arc.value.add(1)
    }
  }
  const { worker } = spawn(busy, arc)
  await until(() => arc.value.load() > 1000)
  await worker.terminate()
  assert.ok([2, 3].includes(arc.strongCount()) && arc.weakCount() <= 1)
  assert.ok(arc.downgrade().upgrade().makeMut().load() > 1000)
})
