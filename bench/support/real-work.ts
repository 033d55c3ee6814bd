/** Structs under locks, in `Arc`s, in cells and in arrays, beside hand-written code. It runs on any engine. */

import { Arc, array, AtomicCell, capabilities, f32, f64, Mutex, struct, u32 } from 'portable-atomics'
import { lock, unlock } from './baselines.js'
import type { Comparison, Loop } from './timing.js'

export const Totals = struct({ orders: u32, revenue: f64 })

/** The lock is the first word. */
export function totalsByHand(buffer: SharedArrayBuffer): Loop {
  const [words, doubles] = [new Int32Array(buffer), new Float64Array(buffer)]
  return (count) => {
    for (let i = 0; i < count; i++) {
      lock(words)
      words[2] = ((words[2] as number) + 1) & 0xffff
      doubles[2] = (doubles[2] as number) + 1.5
      unlock(words)
    }
  }
}

export function totalsInMutex(mutex: Mutex<typeof Totals>): Loop {
  return (count) => {
    for (let i = 0; i < count; i++) {
      const guard = mutex.lock()
      const { value } = guard
      value.orders = (value.orders + 1) & 0xffff
      value.revenue += 1.5
      guard.release()
    }
  }
}

function* locks(): Generator<Comparison> {
  const mutex = new Mutex(Totals)
  const baseline = totalsByHand(new SharedArrayBuffer(24))
  yield { name: 'a mutex on a struct', target: 2, ours: totalsInMutex(mutex), baseline }
  yield {
    name: 'withLock on a struct',
    target: 2.5,
    ours(count) {
      for (let i = 0; i < count; i++) {
        mutex.withLock(({ value }) => {
          value.orders = (value.orders + 1) & 0xffff
          value.revenue += 1.5
        })
      }
    },
    baseline,
  }
}

function arc(): Comparison {
  const totals = new Arc(Totals)
  const words = new Int32Array(new SharedArrayBuffer(16))
  return {
    name: 'clone an Arc, read a field, release',
    target: 2.5,
    ours(count) {
      let sum = 0
      for (let i = 0; i < count; i++) {
        const clone = totals.clone()
        sum += clone.value.orders
        clone.release()
      }
      return sum
    },
    baseline(count) {
      let sum = 0
      for (let i = 0; i < count; i++) {
        Atomics.add(words, 0, 1)
        sum += words[2] as number
        Atomics.sub(words, 0, 1)
      }
      return sum
    },
  }
}

function cell(): Comparison {
  const position = new AtomicCell(struct({ x: f64, y: f64, z: f64 }))
  const doubles = new Float64Array(new SharedArrayBuffer(32))
  const words = new Int32Array(doubles.buffer)
  function loadByHand(): { y: number } {
    for (;;) {
      const stamp = Atomics.load(words, 0)
      const value = { x: doubles[1], y: doubles[2] as number, z: doubles[3] }
      if ((stamp & 1) === 0 && Atomics.load(words, 0) === stamp) return value
    }
  }
  return {
    name: 'AtomicCell.load of three doubles',
    target: 2,
    ours(count) {
      let sum = 0
      for (let i = 0; i < count; i++) sum += position.load().y
      return sum
    },
    baseline(count) {
      let sum = 0
      for (let i = 0; i < count; i++) sum += loadByHand().y
      return sum
    },
  }
}

function arrayOfStructs(): Comparison {
  const particles = array(struct({ x: f32, y: f32, vx: f32, vy: f32 }), 4096).create()
  const floats = new Float32Array(new SharedArrayBuffer(16 * 4096))
  return {
    name: 'update an array of structs',
    target: 3,
    ours(count) {
      for (let i = 0; i < count; i++) {
        const particle = particles.get(i & 4095)
        particle.x += particle.vx
        particle.y += particle.vy
      }
    },
    baseline(count) {
      for (let i = 0; i < count; i++) {
        const at = 4 * (i & 4095)
        floats[at] = (floats[at] as number) + (floats[at + 2] as number)
        floats[at + 1] = (floats[at + 1] as number) + (floats[at + 3] as number)
      }
    },
  }
}

export function* structOperations(): Generator<Comparison> {
  if (capabilities().canBlock) yield* locks()
  yield arc()
  yield cell()
  yield arrayOfStructs()
}
