/** Each room of the library within one thread, without a wait and without any host global. */

import * as library from 'portable-atomics'
import { same } from './expect.js'

const { Arc, array, AtomicCell, AtomicRefCell, f16, f32, f64, Heap, struct, u32, utf8 } = library

export const TOUR = {
  'atomics of every width work'() {
    for (const type of ['I8', 'U16', 'I32', 'U64', 'I128', 'F16', 'F32', 'F64']) {
      const cell = new library[`Atomic${type}`](1)
      cell.add(2)
      cell.fetchMax(2)
      same(Number(cell.load()), 3)
    }
    library.fence(library.Ordering.SeqCst)
  },

  'layouts hold numbers and text'() {
    const value = { id: 7, half: 0.5, position: [1, 2, 3], name: 'żółw 🐢' }
    const view = struct({ id: u32, half: f16, position: array(f32, 3), name: utf8(16) }).create(value)
    same(JSON.parse(JSON.stringify(view)), value)
  },

  'cells swap whole structs and track borrows'() {
    const cell = new AtomicCell(struct({ x: f64, y: f64, z: f64 }), { x: 1, y: 2, z: 3 })
    same(cell.swap({ x: 4, y: 5, z: 6 }), { x: 1, y: 2, z: 3 })
    const borrowed = new AtomicRefCell(u32, 5)
    const guard = borrowed.borrow()
    same([guard.value, borrowed.tryBorrowMut()], [5, undefined])
    guard.release()
  },

  'the last Arc frees its value'() {
    const heap = new Heap({ bytes: 1 << 20 })
    const first = new Arc(u32, 7, { heap })
    const second = first.clone()
    first.release()
    same([second.value, heap.stats().allocations], [7, 1])
    second.release()
    same(heap.stats().allocations, 0)
  },

  'locks, channels and ring buffers work without waiting'() {
    const mutex = new library.Mutex(u32, 1)
    const guard = mutex.tryLock()
    same([guard.value, mutex.tryLock()], [1, undefined])
    guard.release()
    const [sender, receiver] = library.channel(u32, 1)
    same([sender.trySend(1), sender.trySend(2), receiver.tryRecv()], [true, false, 1])
    const [producer, consumer] = library.ringBuffer(f32, 2)
    same([producer.write(Float32Array.of(1, 2, 3)), consumer.pop()], [2, 1])
  },
}

export function takeTour() {
  for (const step of Object.values(TOUR)) step()
}
