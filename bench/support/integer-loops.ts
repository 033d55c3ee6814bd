/** Imported once per type, under a different URL, so that each type is timed by loops that have seen no other. */

import type { AtomicI32, AtomicI32Array } from 'portable-atomics'
import type { Loop } from './compare.js'

export type Trio = [scalar: Loop, array: Loop, bare: Loop]

export function loopsFor(one: AtomicI32, many: AtomicI32Array, bare: Int32Array): Record<string, Trio> {
  return {
    load: [
      (count) => {
        let sum = 0
        for (let i = 0; i < count; i++) sum ^= one.load()
        return sum
      },
      (count) => {
        let sum = 0
        for (let i = 0; i < count; i++) sum ^= many.load(i & 15)
        return sum
      },
      (count) => {
        let sum = 0
        for (let i = 0; i < count; i++) sum ^= Atomics.load(bare, 0)
        return sum
      },
    ],
    fetchAdd: [
      (count) => {
        let sum = 0
        for (let i = 0; i < count; i++) sum ^= one.fetchAdd(1)
        return sum
      },
      (count) => {
        let sum = 0
        for (let i = 0; i < count; i++) sum ^= many.fetchAdd(i & 15, 1)
        return sum
      },
      (count) => {
        let sum = 0
        for (let i = 0; i < count; i++) sum ^= Atomics.add(bare, 0, 1)
        return sum
      },
    ],
    store: [
      (count) => {
        for (let i = 0; i < count; i++) one.store(i & 127)
      },
      (count) => {
        for (let i = 0; i < count; i++) many.store(i & 15, i & 127)
      },
      (count) => {
        for (let i = 0; i < count; i++) Atomics.store(bare, 0, i & 127)
      },
    ],
    compareExchange: [
      (count) => {
        let sum = 0
        for (let i = 0; i < count; i++) sum ^= one.compareExchange(i & 1, ~i & 1)
        return sum
      },
      (count) => {
        let sum = 0
        for (let i = 0; i < count; i++) sum ^= many.compareExchange((i >> 1) & 15, i & 1, ~i & 1)
        return sum
      },
      (count) => {
        let sum = 0
        for (let i = 0; i < count; i++) sum ^= Atomics.compareExchange(bare, 0, i & 1, ~i & 1)
        return sum
      },
    ],
  }
}
