import type { AtomicI32, AtomicI32Array } from 'portable-atomics'
import type { Loop } from './timing.js'

export type Loops = [scalar: Loop, bareScalar: Loop, array: Loop, bareArray: Loop]

/** `zero` and `unit` are bigints for a 64-bit type. It is copied as text, and so may use nothing from outside. */
export function loopsFor(
  one: AtomicI32,
  many: AtomicI32Array,
  bare: Int32Array,
  zero: number,
  unit: number,
): Record<string, Loops> {
  return {
    load: [
      (count) => {
        let hits = 0
        for (let i = 0; i < count; i++) if (one.load() === zero) hits++
        return hits
      },
      (count) => {
        let hits = 0
        for (let i = 0; i < count; i++) if (Atomics.load(bare, 0) === zero) hits++
        return hits
      },
      (count) => {
        let hits = 0
        for (let i = 0; i < count; i++) if (many.load(i & 15) === zero) hits++
        return hits
      },
      (count) => {
        let hits = 0
        for (let i = 0; i < count; i++) if (Atomics.load(bare, i & 15) === zero) hits++
        return hits
      },
    ],
    store: [
      (count) => {
        for (let i = 0; i < count; i++) one.store(unit)
      },
      (count) => {
        for (let i = 0; i < count; i++) Atomics.store(bare, 0, unit)
      },
      (count) => {
        for (let i = 0; i < count; i++) many.store(i & 15, unit)
      },
      (count) => {
        for (let i = 0; i < count; i++) Atomics.store(bare, i & 15, unit)
      },
    ],
    swap: [
      (count) => {
        let hits = 0
        for (let i = 0; i < count; i++) if (one.swap(unit) === zero) hits++
        return hits
      },
      (count) => {
        let hits = 0
        for (let i = 0; i < count; i++) if (Atomics.exchange(bare, 0, unit) === zero) hits++
        return hits
      },
      (count) => {
        let hits = 0
        for (let i = 0; i < count; i++) if (many.swap(i & 15, unit) === zero) hits++
        return hits
      },
      (count) => {
        let hits = 0
        for (let i = 0; i < count; i++) if (Atomics.exchange(bare, i & 15, unit) === zero) hits++
        return hits
      },
    ],
    fetchAdd: [
      (count) => {
        let hits = 0
        for (let i = 0; i < count; i++) if (one.fetchAdd(unit) === zero) hits++
        return hits
      },
      (count) => {
        let hits = 0
        for (let i = 0; i < count; i++) if (Atomics.add(bare, 0, unit) === zero) hits++
        return hits
      },
      (count) => {
        let hits = 0
        for (let i = 0; i < count; i++) if (many.fetchAdd(i & 15, unit) === zero) hits++
        return hits
      },
      (count) => {
        let hits = 0
        for (let i = 0; i < count; i++) if (Atomics.add(bare, i & 15, unit) === zero) hits++
        return hits
      },
    ],
    fetchOr: [
      (count) => {
        let hits = 0
        for (let i = 0; i < count; i++) if (one.fetchOr(unit) === zero) hits++
        return hits
      },
      (count) => {
        let hits = 0
        for (let i = 0; i < count; i++) if (Atomics.or(bare, 0, unit) === zero) hits++
        return hits
      },
      (count) => {
        let hits = 0
        for (let i = 0; i < count; i++) if (many.fetchOr(i & 15, unit) === zero) hits++
        return hits
      },
      (count) => {
        let hits = 0
        for (let i = 0; i < count; i++) if (Atomics.or(bare, i & 15, unit) === zero) hits++
        return hits
      },
    ],
    compareExchange: [
      (count) => {
        let hits = 0
        for (let i = 0; i < count; i++) if (one.compareExchange(zero, zero) === zero) hits++
        return hits
      },
      (count) => {
        let hits = 0
        for (let i = 0; i < count; i++) if (Atomics.compareExchange(bare, 0, zero, zero) === zero) hits++
        return hits
      },
      (count) => {
        let hits = 0
        for (let i = 0; i < count; i++) if (many.compareExchange(i & 15, zero, zero) === zero) hits++
        return hits
      },
      (count) => {
        let hits = 0
        for (let i = 0; i < count; i++) if (Atomics.compareExchange(bare, i & 15, zero, zero) === zero) hits++
        return hits
      },
    ],
  }
}
