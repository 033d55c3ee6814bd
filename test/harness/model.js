// Seeded random calls, compared with a plain model after each one: through several handles of one copy of the package, and
// through two copies in one thread. To add a subject, call `followsModel` with:
//
//   name
//   define(library)          optional: layouts, which each copy must define for itself. They arrive as `layouts`.
//   make(context)            the things to test, as one value that `share` takes. Age their counters here: see `internals.js`.
//   start()                  the model of those, as plain data.
//   observe(things, context) their state, which through every handle must equal
//   expect(model, side)      this. `side` numbers the handles.
//   calls                    by name, each with:
//     weight                 how often it is chosen, by default 1.
//     args(model, dice)      optional: an array of arguments, or undefined if the call makes no sense now.
//     real(things, context, ...args)   makes the call. Its result or its error's code must equal that of
//     model(model, context, ...args)   this, which refuses by `refuse(code)`.
//
// A context has `side`, and `id`, which numbers the call. A real one also has `library`, `layouts`, `random`, `clock`, and `kept`: a map in
// which to keep a guard under the id that the model knows it by. `adopt(handle)` shares a handle of any copy to this side.
//
// For an async call, `real` passes `context.options` on, and `model` is a generator. It yields `{ until, may, queue, fails }` to wait:
//   until()   whether the call must now go on.
//   may()     optional: whether it is allowed to, where the manual leaves that open.
//   queue     optional: a name. Calls that wait under one name go on, and end, in the order in which they came.
//   fails()   optional: the code of an error that ends the wait wherever it stands in its queue.
// A timeout or an abort is thrown into the generator. Where the manual allows several outcomes, return `anyOf(...)`.
//
// A failure names its seed and lists its calls. `MODEL_SEED=7` runs just that seed, and `npm run test:deep` many more.

import assert from 'node:assert/strict'
import { test } from 'node:test'
import { inspect, isDeepStrictEqual } from 'node:util'
import { seeded } from '../support/random.js'
import { DEEP, pass, Simulation, TIME_LIMIT } from './simulation.js'

const SIDES = 3
const MOST_PENDING = 6
/** Longer than a sleeper's patience, so that some waits outlast it. */
const LONGEST_TIMEOUT = 400

class Refusal {
  constructor(code) {
    this.code = code
  }
}

class Alternatives {
  constructor(outcomes) {
    this.outcomes = outcomes
  }
}

export function refuse(code) {
  throw new Refusal(code)
}

/** Each is `{ value }` or `{ error: code }`. */
export const anyOf = (...outcomes) => new Alternatives(outcomes)

const show = (value) => inspect(value, { breakLength: Infinity, depth: 4 })
const isGenerator = (fn) => fn[Symbol.toStringTag] === 'GeneratorFunction'
const failureOf = (error) => ({ error: typeof error?.code === 'string' ? error.code : error })

function outcomeOf(fn) {
  try {
    return { value: fn() }
  } catch (error) {
    return failureOf(error)
  }
}

function compare(real, expected, what) {
  const allowed = expected.value instanceof Alternatives ? expected.value.outcomes : [expected]
  if (allowed.some((outcome) => isDeepStrictEqual(real, outcome))) return
  assert.fail(`${what} gave ${show(real)}, and the model ${allowed.map(show).join(' or ')}`)
}

function diceOf(random) {
  const below = (limit) => Math.floor(random() * limit)
  const pick = ([...items]) => items[below(items.length)]
  /** One of `items` as the only argument, or no call if there are none. */
  const oneOf = ([...items]) => (items.length > 0 ? [pick(items)] : undefined)
  return { below, pick, oneOf }
}

/** The async calls that have not ended, in the model and in fact. */
class PendingCalls {
  /** In the order in which they began their present waits. */
  calls = []
  /** Those that have really ended since the last `reconcile`, in that order. */
  #ended = []

  add(call, promise) {
    const end = (outcome) => {
      call.real = outcome
      this.#ended.push(call)
    }
    promise.then(
      (value) => end({ value }),
      (error) => end(failureOf(error)),
    )
    this.resume(call)
  }

  /** Runs a call's model up to its next wait, after throwing the error `code` into it if that is given. */
  resume(call, code) {
    this.calls = this.calls.filter((other) => other !== call)
    const { value: next, error } = outcomeOf(() => (code ? call.steps.throw(new Refusal(code)) : call.steps.next()))
    if (next && !next.done) {
      call.wait = next.value
      this.calls.push(call)
    } else call.expected = next ? { value: next.value } : { error }
  }

  #isFirst(call) {
    const { queue } = call.wait
    return queue === undefined || this.calls.find((other) => other.wait.queue === queue) === call
  }

  #canGoOn(call) {
    const { until, may, fails } = call.wait
    return fails?.() || (this.#isFirst(call) && (until() || (call.real && may?.())))
  }

  /** Lets the model go on as far as it can. Where it has a choice, it follows what really happened. */
  reconcile(started) {
    const touched = new Set([...started, ...this.calls, ...this.#ended])
    for (;;) {
      const call = [...this.#ended, ...this.calls].find((one) => !one.expected && this.#canGoOn(one))
      if (!call) break
      this.resume(call, call.wait.fails?.())
    }
    for (const { id, real, expected } of touched) {
      if (real && expected) compare(real, expected, `Call ${id}`)
      else if (real) assert.fail(`Call ${id} ended with ${show(real)}, but must still wait`)
      else if (expected) assert.fail(`Call ${id} still waits, but must have ended with ${show(expected)}`)
    }
    this.#checkOrder(this.#ended.splice(0).filter((call) => 'value' in call.real && call.wait?.queue))
  }

  #checkOrder(served) {
    const latest = new Map()
    for (const { id, wait } of served) {
      assert.ok(id > (latest.get(wait.queue) ?? -1), `Call ${id} ended after call ${latest.get(wait.queue)}`)
      latest.set(wait.queue, id)
    }
  }
}

class Run {
  log = []
  #simulation = new Simulation()
  #pending = new PendingCalls()
  #subject
  #dice
  #model
  #sides

  constructor(subject, seed, copies) {
    const random = seeded(seed)
    const thread = this.#simulation.thread({ wasm: seed % 4 === 0 })
    const kept = new Map()
    const contexts = Array.from({ length: copies }, () => {
      const library = thread.load()
      const adopt = (handle) => pass(handle, library, library)
      return { library, layouts: subject.define?.(library), random, kept, adopt, clock: this.#simulation.clock }
    })
    const things = subject.make(contexts[0])
    this.#sides = Array.from({ length: SIDES }, (_, side) => {
      const context = { ...contexts[side % copies], side }
      return { context, things: side === 0 ? things : pass(things, contexts[0].library, context.library) }
    })
    this.#subject = subject
    this.#dice = diceOf(random)
    this.#model = subject.start()
  }

  /** Returns the name of the call that it made, if any. */
  async step() {
    const waiting = this.#pending.calls.filter((call) => !call.gaveUp)
    const name = waiting.length > 0 && this.#dice.below(8) === 0 ? await this.#giveUp(waiting) : await this.#call()
    for (const { things, context } of this.#sides) {
      const observed = outcomeOf(() => this.#subject.observe(things, context))
      const expected = outcomeOf(() => this.#subject.expect(this.#model, context.side))
      compare(observed, expected, `The state through side ${context.side}`)
    }
    return name
  }

  async #settle(...started) {
    await this.#simulation.settle()
    this.#pending.reconcile(started)
  }

  #choose() {
    const names = Object.entries(this.#subject.calls).flatMap(([name, { weight = 1 }]) => Array(weight).fill(name))
    for (let tries = 0; tries < 1000; tries++) {
      const name = this.#dice.pick(names)
      const call = this.#subject.calls[name]
      if (isGenerator(call.model) && this.#pending.calls.length >= MOST_PENDING) continue
      const args = call.args ? call.args(this.#model, this.#dice) : []
      if (args) return { name, call, args }
    }
    return assert.fail('No call makes sense in this state')
  }

  async #call() {
    const { name, call, args } = this.#choose()
    const id = this.log.length
    const side = this.#dice.below(SIDES)
    const { things, context } = this.#sides[side]
    const text = `${id}: side ${side} ${name}(${args.map(show).join(', ')})`
    const model = () => call.model(this.#model, { id, side }, ...args)
    if (isGenerator(call.model)) {
      const { pending, options } = this.#limits(id)
      this.log.push(`${text} with timeout ${options.timeout}`)
      pending.steps = model()
      this.#pending.add(pending, call.real(things, { ...context, id, options }, ...args))
      await this.#settle(pending)
    } else {
      this.log.push(text)
      const real = outcomeOf(() => call.real(things, { ...context, id }, ...args))
      compare(real, outcomeOf(model), `Call ${id}`)
      await this.#settle()
    }
    return name
  }

  /** No two deadlines are equal, so that waits time out one at a time. */
  #limits(id) {
    const { now } = this.#simulation.clock
    const controller = new AbortController()
    let deadline = this.#dice.below(2) === 0 ? Infinity : now + 1 + this.#dice.below(LONGEST_TIMEOUT)
    while (deadline !== Infinity && this.#pending.calls.some((call) => call.deadline === deadline)) deadline++
    return { pending: { id, controller, deadline }, options: { signal: controller.signal, timeout: deadline - now } }
  }

  /** Aborts a wait, or lets the earliest time out. */
  async #giveUp(waiting) {
    const deadline = Math.min(...waiting.map((call) => call.deadline))
    const timesOut = deadline !== Infinity && this.#dice.below(2) === 0
    const call = timesOut ? waiting.find((one) => one.deadline === deadline) : this.#dice.pick(waiting)
    this.log.push(`${this.log.length}: call ${call.id} ${timesOut ? 'times out' : 'is aborted'}`)
    if (timesOut) {
      await this.#simulation.advance(deadline - 1 - this.#simulation.clock.now)
      await this.#settle()
      await this.#simulation.advance(1)
    } else call.controller.abort({ code: 'ABORTED' })
    call.gaveUp = true
    this.#pending.resume(call, timesOut ? 'ERR_TIMEOUT' : 'ABORTED')
    await this.#settle(call)
  }
}

/** Rejects at the first difference, and if some call was never made. */
export async function checkModel(subject, { copies = 1, seeds = 8, steps = 120 } = {}) {
  const only = Number(process.env.MODEL_SEED)
  const unmade = new Set(only ? [] : Object.keys(subject.calls))
  for (const seed of only ? [only] : Array.from({ length: DEEP ? 25 * seeds : seeds }, (_, index) => index + 1)) {
    const run = new Run(subject, seed, copies)
    try {
      for (let step = 0; step < steps; step++) unmade.delete(await run.step())
    } catch (error) {
      throw new Error(`${error.message}\nSeed ${seed}:\n${run.log.join('\n')}`, { cause: error })
    }
  }
  assert.deepEqual([...unmade], [], `Never called: ${[...unmade].join(', ')}`)
}

export function followsModel(subject, options) {
  test(`${subject.name} follows its model through several handles`, TIME_LIMIT, () => checkModel(subject, options))
  test(`${subject.name} follows its model through two copies of the package`, TIME_LIMIT, () =>
    checkModel(subject, { ...options, copies: 2 }),
  )
}
