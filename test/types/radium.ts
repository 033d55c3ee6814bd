import {
  Atom,
  AtomicBool,
  AtomicF64,
  AtomicI8,
  AtomicPtr,
  AtomicU128,
  bool,
  Isotope,
  type Radium,
  type RadiumBool,
  type RadiumInteger,
  type RadiumPtr,
  RadiumU8,
  Radon,
  struct,
  u8,
  u32,
  u64,
  utf8,
} from 'portable-atomics'
import { typeOf } from './expect.js'

const next = <T extends number | bigint>(counter: RadiumInteger<T>): T => counter.fetchAdd(1)
const current = <T>(cell: Radium<T>): T => cell.load()
const rewrite = <T>(cell: Radium<T>): T =>
  cell.compareExchange(
    cell.load(),
    cell.update((value) => value),
  )
typeOf(rewrite(new AtomicU128())).is<bigint>(true)

for (const factory of [Atom, Isotope, Radon]) {
  typeOf(next(factory.of(u32, 1))).is<number>(true)
  typeOf(next(factory.of(u64, 1))).is<bigint>(true)
  typeOf(factory.of(bool, true)).is<RadiumBool>(true)
  typeOf(factory.of(AtomicPtr.of(u64), 8)).is<RadiumPtr>(true)
  typeOf(factory.of(AtomicPtr)).is<RadiumPtr>(true)
}
typeOf(next(new AtomicI8())).is<number>(true)
typeOf(next(new AtomicU128())).is<bigint>(true)
typeOf(current(new AtomicF64())).is<number>(true)

export const cells: [RadiumU8, RadiumU8, RadiumBool, RadiumPtr] = [
  new RadiumU8(),
  Radon.of(u8),
  new AtomicBool(),
  new AtomicPtr(),
]

// @ts-expect-error a boolean does not count
next(Radon.of(bool))
// @ts-expect-error the wrong initial value
Atom.of(u32, true)
// @ts-expect-error a struct needs an AtomicCell
Atom.of(struct({ id: u32 }))
// @ts-expect-error so does text
Radon.of(utf8(4))
