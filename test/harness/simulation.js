// Several threads inside this one, on one simulated clock, so that a test decides everything that happens.
//
// The package reaches its host only through the global object. A thread here is an object that stands in for that, and a copy
// of the package is the bundle evaluated against one. So threads have no state in common, and copies in one thread share what
// they would in a program. Wake-ups and turns of the event loop are tasks, which run one at a time in `settle`.

import { readFileSync } from 'node:fs'
import { setImmediate as microtasks } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'
import { compileFunction } from 'node:vm'
import FakeTimers from '@sinonjs/fake-timers'
import { seeded } from '../support/random.js'
import { forgetHolds } from './internals.js'

const BUNDLE = fileURLToPath(new URL('index.cjs', import.meta.resolve('portable-atomics')))
const evaluate = compileFunction(readFileSync(BUNDLE, 'utf8'), ['exports', 'globalThis', 'Date'], { filename: BUNDLE })

const OPERATIONS = ['load', 'store', 'exchange', 'add', 'sub', 'and', 'or', 'xor', 'compareExchange']
/** More than these without coming to rest is a loop that would never end. */
const [MOST_STEPS, MOST_TASKS] = [5_000_000, 20_000]

export const TIME_LIMIT = { timeout: 120_000 }
/** Set by `npm run test:deep`. */
export const DEEP = Boolean(process.env.CHECK_DEEP)

/** A cloned buffer is another object, so only a write can tell. */
function isSameWord(one, other) {
  if (one.at !== other.at || one.slots.constructor !== other.slots.constructor) return false
  const before = one.slots[one.at]
  one.slots[one.at] = ~before
  const same = other.slots[other.at] === one.slots[one.at]
  one.slots[one.at] = before
  return same && other.slots[other.at] === before
}

class Thread {
  /**
   * Has `before(step)` and `after(step)` called at each atomic step, which is `{ name, slots, at, from, to, woken }`, and
   * `blocked()` where the thread would go to sleep.
   */
  watcher
  /** A stopped thread wakes nobody, and is not woken. */
  stopped = false
  /** Raised by `restart`, so that what was waited for before that never comes. */
  life = 0
  warnings = []
  #heldTurns = []
  #simulation
  #host

  constructor(simulation, seed, wasm) {
    const { clock } = simulation
    const random = seeded(seed)
    const thread = this
    this.#simulation = simulation
    this.#host = {
      AbortController,
      TextDecoder,
      TextEncoder,
      Atomics: this.#atomics(),
      WebAssembly: wasm ? WebAssembly : undefined,
      SharedArrayBuffer: new Proxy(SharedArrayBuffer, {
        construct(_, [byteLength]) {
          simulation.sharedBytes += byteLength
          return new SharedArrayBuffer(byteLength)
        },
      }),
      MessageChannel: class {
        port1 = { close() {} }
        port2 = { postMessage: () => thread.#turn(() => this.port1.onmessage()) }
      },
      crypto: { getRandomValues: (words) => words.map(() => random() * 2 ** 32) },
      // With more than one processor the package would spin, for a thread that cannot run meanwhile.
      navigator: { hardwareConcurrency: 1 },
      performance: { now: () => clock.now },
      // So that layouts are compiled, as on Node.
      process: { getBuiltinModule() {}, emitWarning: (message) => this.warnings.push(message) },
      setTimeout: (callback, milliseconds) => clock.setTimeout(this.#whileAlive(callback), milliseconds),
      clearTimeout: (timer) => clock.clearTimeout(timer),
    }
  }

  /** A new copy of the package in this thread. */
  load() {
    const library = {}
    evaluate(library, this.#host, this.#simulation.clock.Date)
    return library
  }

  /** Lets a stopped thread take on other work. None of its earlier waits will end. */
  restart() {
    this.life++
    this.stopped = false
    this.watcher = undefined
    forgetHolds(this.#host)
    for (const callback of this.#heldTurns.splice(0)) this.#turn(callback)
  }

  /** Gives it another `setTimeout`, as turning fake timers on or off does. */
  replaceTimers() {
    this.#host.setTimeout = this.#host.setTimeout.bind()
  }

  #whileAlive(callback) {
    const { life } = this
    return () => {
      if (!this.stopped && this.life === life) callback()
    }
  }

  #turn(callback) {
    this.#simulation.post(() => (this.stopped ? this.#heldTurns.push(callback) : callback()))
  }

  #step(name, slots, at, run) {
    this.#simulation.countStep()
    if (!this.watcher) return run()
    const step = { name, slots, at, from: slots[at] }
    this.watcher.before(step)
    const result = run()
    step.to = slots[at]
    step.woken = name === 'notify' ? result : 0
    this.watcher.after(step)
    return result
  }

  #atomics() {
    const simulation = this.#simulation
    const atomics = {
      isLockFree: Atomics.isLockFree,
      notify: (slots, at, count = Infinity) =>
        this.#step('notify', slots, at, () => (this.stopped ? 0 : simulation.wake({ slots, at }, count))),
      wait: (slots, at, expected, timeout) => {
        if (slots[at] !== expected) return 'not-equal'
        if (timeout === 0) return 'timed-out'
        this.watcher?.blocked()
        throw new Error('The call would block, and no other thread could run to wake it.')
      },
      waitAsync: (slots, at, expected, timeout = Infinity) => {
        if (slots[at] !== expected) return { value: 'not-equal' }
        if (timeout === 0) return { value: 'timed-out' }
        const { life } = this
        const isAlive = () => !this.stopped && this.life === life
        return { value: new Promise((resolve) => simulation.sleep({ slots, at, isAlive, resolve }, timeout)) }
      },
    }
    for (const name of OPERATIONS) {
      atomics[name] = (slots, at, a, b) => this.#step(name, slots, at, () => Atomics[name](slots, at, a, b))
    }
    return atomics
  }
}

export class Simulation {
  clock = FakeTimers.createClock(1_700_000_000_000)
  /** The atomic steps of all threads, and the bytes of all shared buffers that they have made. */
  steps = 0
  sharedBytes = 0
  /** Called whenever a task and its microtasks are over, before any other runs. */
  betweenTasks = () => {}
  #stepsAtRest = 0
  #threads = 0
  #tasks = []
  #sleepers = new Set()

  /** With `wasm` it is on the default backend, whose kernels take steps that are neither counted nor watched. */
  thread({ wasm = false } = {}) {
    this.#threads++
    return new Thread(this, this.#threads, wasm)
  }

  countStep() {
    this.steps++
    if (this.steps - this.#stepsAtRest > MOST_STEPS) throw new Error('The call spins without end.')
  }

  post(task) {
    this.#tasks.push(task)
  }

  sleep(sleeper, timeout) {
    this.#sleepers.add(sleeper)
    if (timeout !== Infinity) sleeper.timer = this.clock.setTimeout(() => this.#rouse(sleeper, 'timed-out'), timeout)
  }

  /** Returns how many it woke. */
  wake(word, count) {
    for (const sleeper of this.#sleepers) if (!sleeper.isAlive()) this.#rouse(sleeper)
    const woken = [...this.#sleepers].filter((sleeper) => isSameWord(sleeper, word)).slice(0, count)
    for (const sleeper of woken) this.#rouse(sleeper, 'ok')
    return woken.length
  }

  #rouse(sleeper, result) {
    this.#sleepers.delete(sleeper)
    this.clock.clearTimeout(sleeper.timer)
    this.post(() => sleeper.isAlive() && sleeper.resolve(result))
  }

  /** Runs all that can run while the clock stands still. */
  async settle() {
    for (let count = 0; count < MOST_TASKS; count++) {
      await microtasks()
      this.betweenTasks()
      if (this.#tasks.length === 0) {
        this.#stepsAtRest = this.steps
        return
      }
      this.#tasks.shift()()
    }
    throw new Error('The threads wake each other without end.')
  }

  /** Moves the clock on, and settles after each timer. */
  async advance(milliseconds) {
    let arrived = false
    this.clock.setTimeout(() => (arrived = true), milliseconds)
    while (!arrived) {
      this.clock.next()
      await this.settle()
    }
  }

  /** The value of a promise that must settle within `patience` milliseconds. */
  async finish(promise, patience = 0) {
    let ended = false
    const end = () => (ended = true)
    Promise.resolve(promise).then(end, end)
    await this.settle()
    if (!ended && patience > 0) await this.advance(patience)
    if (!ended) throw new Error('A wait does not end.')
    return promise
  }
}

/** Takes handles from one copy of the package to another, or to the same, as a message would. */
export const pass = (value, from, to) => to.revive(structuredClone(from.share(value)))
