// What each call costs at one size and at ten times that: its atomic steps, the heap blocks that it leaves, and the shared
// memory that it makes. The wake-ups that it causes count too. Nothing is timed. To add a subject, call `costsStayFlat` with:
//
//   name
//   size      the smaller size: a capacity, a number of holders or of waiters.
//   states    by name, `(library, size) => things`: empty, full, waited on. If `things` has a `heap`, its blocks are counted.
//   calls     by name, `(things, library) => anything`, or `{ in: [states], run }` for one that fits only those. Each is made
//             several times on things of its own, and the dearest counts. `ready(things, library)` beside `run` is not counted,
//             and its result is `run`'s third argument. A promise is settled as far as it goes, and may stay pending.
//   grows     optional: `[{ call, in: [states], doc, says }]`. The file `doc` must have the sentence `says`, and the call must grow.

import assert from 'node:assert/strict'
import { readFileSync } from 'node:fs'
import { test } from 'node:test'
import { Simulation, TIME_LIMIT } from './simulation.js'

const FACTOR = 10
const REPEATS = 4
/** Room for a search by halving, which takes a few steps more in ten times as much. Blocks and bytes get none. */
const SLACK = { steps: 8, blocks: 0, sharedBytes: 0 }

const oneLine = (text) => text.replace(/\s+/g, ' ')

async function measure(simulation, library, makeThings, { ready, run }) {
  const things = makeThings()
  const blocks = () => things.heap?.stats().allocations ?? 0
  const dearest = { steps: 0, blocks: 0, sharedBytes: 0 }
  const errors = []
  for (let repeat = 0; repeat < REPEATS; repeat++) {
    const readied = ready?.(things, library)
    await simulation.settle()
    const blocksBefore = blocks()
    const { steps, sharedBytes } = simulation
    Promise.resolve(run(things, library, readied)).catch((error) => errors.push(error))
    await simulation.settle()
    dearest.steps = Math.max(dearest.steps, simulation.steps - steps)
    dearest.sharedBytes = Math.max(dearest.sharedBytes, simulation.sharedBytes - sharedBytes)
    dearest.blocks = Math.max(dearest.blocks, blocks() - blocksBefore)
  }
  if (errors.length > 0) throw errors[0]
  return dearest
}

/** A thread for each size, so that both have the same past. */
function benchFor(size) {
  const simulation = new Simulation()
  const library = simulation.thread().load()
  return (state, call) => measure(simulation, library, () => state(library, size), call)
}

function checkDeclarations({ grows = [], calls, states }) {
  for (const { call, in: where = [], doc, says } of grows) {
    assert.ok(call in calls && where.every((state) => state in states), `${call} is declared to grow, but is not made`)
    const text = readFileSync(new URL(`../../${doc}`, import.meta.url), 'utf8')
    assert.ok(says && oneLine(text).includes(says), `${doc} does not say "${says}"`)
  }
}

/** Rejects with all the calls that grow undeclared, and those that are declared to and do not. */
export async function checkCosts(subject) {
  checkDeclarations(subject)
  const [small, large] = [subject.size, FACTOR * subject.size].map(benchFor)
  const faults = []
  for (const [name, given] of Object.entries(subject.calls)) {
    const call = typeof given === 'function' ? { run: given } : given
    for (const state of call.in ?? Object.keys(subject.states)) {
      const before = await small(subject.states[state], call)
      const after = await large(subject.states[state], call)
      const grown = Object.keys(SLACK).filter((unit) => after[unit] > before[unit] + SLACK[unit])
      const declared = subject.grows?.some((entry) => entry.call === name && (entry.in?.includes(state) ?? true))
      const figures = grown.map((unit) => `from ${before[unit]} to ${after[unit]} ${unit}`).join(' and ')
      if (grown.length > 0 && !declared) faults.push(`${name}, when ${state}, grows ${figures}`)
      if (grown.length === 0 && declared) faults.push(`${name}, when ${state}, is declared to grow, but does not`)
    }
  }
  assert.ok(faults.length === 0, faults.join('\n'))
}

export function costsStayFlat(subject) {
  test(`${subject.name}: no call costs more at ten times the size, unless that is documented`, TIME_LIMIT, () =>
    checkCosts(subject),
  )
}

/** For a state: the results of `count` calls. */
export const times = (count, make) => Array.from({ length: count }, (_, index) => make(index))
