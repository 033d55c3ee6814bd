import { do_not_optimize } from 'mitata'
import * as library from 'portable-atomics'

type Methods = Record<string, ((...values: unknown[]) => unknown) | undefined>

const METHODS = ['store', 'swap', 'fetchAdd', 'fetchSub', 'fetchAnd', 'fetchOr', 'fetchXor', 'fetchMax', 'add']

/** Uses every type, as a real program would, so that any code they have in common has seen them all. */
export function useEveryType(): void {
  for (const [name, Class] of Object.entries(library)) {
    if (!/^Atomic(Bool|[IUF](\d+|size))(Array)?$/.test(name)) continue
    const index = name.endsWith('Array') ? [0] : []
    const atomic = new (Class as unknown as new (length?: number) => Methods)(...index.map(() => 4))
    for (let round = 0; round < 2000; round++) {
      const value = atomic.load?.(...index)
      atomic.compareExchange?.(...index, value, value)
      for (const method of METHODS) atomic[method]?.(...index, value)
    }
  }
}

/** Uses many layouts, each with fields of every kind, so that the code behind views has seen them all. */
export function useManyLayouts(): void {
  const { array, AtomicRefCell, AtomicU8, AtomicU32, f32, f64, i8, i16, struct, u8, u16, u32 } = library
  for (const first of [u8, i8, u16, i16, u32, f32, f64]) {
    for (const second of [u8, u32, f32, f64]) {
      const Pair = struct({ first, second, hits: first === u8 ? AtomicU8 : AtomicU32, list: array(second, 4) })
      const pairs = array(Pair, 4).create()
      const cells = [new AtomicRefCell(first), new AtomicRefCell(Pair)]
      for (let round = 0; round < 2000; round++) {
        const pair = pairs.get(round & 3)
        pair.first = pair.second
        pair.second = pair.list.get(1)
        pair.list.set(1, round & 1)
        pair.hits.add(1)
        for (const cell of cells) {
          const guard = round & 1 ? cell.borrow() : cell.borrowMut()
          do_not_optimize(guard.value)
          guard.release()
        }
      }
    }
  }
  for (const [index, scalar] of [u8, i8, u16, i16, u32, f32, f64].entries()) useEveryContainer(scalar, index)
}

function useEveryContainer(scalar: library.NumberLayout<unknown>, index: number): void {
  const { Arc, AtomicCell, channel, Heap, Mutex, RwLock, struct, u32, utf8 } = library
  const Shape = struct({ first: scalar, count: u32, note: utf8(8 + index) }, { name: `Shape${index}` })
  const { canBlock } = library.capabilities()
  const value = { first: 1, count: 2, note: 'x' }
  const [mutex, rwLock, cell] = [new Mutex(Shape), new RwLock(Shape), new AtomicCell(Shape)]
  const arc = new Arc(Shape, value, { heap: new Heap({ bytes: 1 << 20 }) })
  const [sender, receiver] = channel(Shape, 4)
  for (let round = 0; round < 5000; round++) {
    const clone = arc.clone()
    const [guard, reader] = [mutex.tryLock(), rwLock.tryRead()]
    if (guard && reader) guard.value.count = (clone.value.count + reader.value.count + cell.load().count) & 0xff
    for (const held of [clone, guard, reader]) held?.release()
    if (canBlock) mutex.withLock((locked) => locked.value.count++)
    sender.trySend(value)
    receiver.tryRecv()
  }
}
