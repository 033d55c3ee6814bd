// What the models of several protocols have in common.

import assert from 'node:assert/strict'
import { revive, share } from 'portable-atomics'
import { model } from 'portable-atomics/check'

export const SOON = { timeout: 10 }

/** What `fn` returns, or `fallback` if it throws the error with this code. */
export function unless(code, fallback, fn) {
  try {
    return fn()
  } catch (error) {
    if (error.code !== code) throw error
    return fallback
  }
}

export const inTime = (fn) => unless('ERR_TIMEOUT', 'late', fn)

/** Gives an owning handle to the one thread that calls `revive`, where the state would give a clone to each. */
export function handOver(handle) {
  const parcel = share(handle)
  handle.release()
  return parcel
}

/** Calls `fn` with the handle, and then releases it. */
export function holding(handle, fn) {
  try {
    return fn(handle)
  } finally {
    handle.release()
  }
}

/** A model in which thread `n` owns the handle `owned[n]` from `setup`, and gets it before the rest of the state. */
export const ownersModel = ({ setup, threads, after }) =>
  model({
    setup() {
      const { owned, ...rest } = setup()
      return { ...rest, parcels: owned.map(handOver) }
    },
    threads: threads.map(
      (body) => (state, thread) => holding(revive(state.parcels[thread]), (own) => body(own, state)),
    ),
    after,
  })

/** Every order of the threads' turns, given how many each has. */
function* orders(turns) {
  if (turns.every((left) => left === 0)) yield []
  for (const [thread, left] of turns.entries()) {
    if (left > 0) for (const rest of orders(turns.with(thread, left - 1))) yield [thread, ...rest]
  }
}

const show = (value) => JSON.stringify(value, (_, part) => (typeof part === 'bigint' ? `0x${part.toString(16)}` : part))

/**
 * Each script is one thread's operations on the cell. Their results and the last value must be those of some order in
 * which a single thread runs them all. The outcomes are the numbers of those results.
 */
export function atomicModel(make, ...scripts) {
  let allowed
  function runAlone(order) {
    const cell = make()
    const results = scripts.map(() => [])
    for (const thread of order) results[thread].push(scripts[thread][results[thread].length](cell))
    return show([results, cell.load()])
  }
  return model({
    setup: () => ({ cell: make() }),
    threads: scripts.map(
      (script) =>
        ({ cell }) =>
          script.map((operation) => operation(cell)),
    ),
    after({ cell }, results) {
      allowed ??= [...new Set(Array.from(orders(scripts.map(({ length }) => length)), runAlone))]
      const seen = show([results, cell.load()])
      assert.ok(allowed.includes(seen), `No order of the operations gives ${seen}`)
      return `${allowed.indexOf(seen) + 1} of ${allowed.length}`
    },
  })
}

/** The outcomes of an `atomicModel` whose operations can give `count` different results. */
export const allOf = (count) => Array.from({ length: count }, (_, index) => `${index + 1} of ${count}`)
