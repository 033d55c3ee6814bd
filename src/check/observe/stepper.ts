/** A thread's observer: it turns what the model's code does into steps. */

import { describeError } from '../report/notes.js'
import {
  type Access,
  type BlockHint,
  CHANGED,
  type Effect,
  type Extent,
  type Hint,
  type Kind,
  type Modification,
  NOWHERE,
  Patience,
  REWROTE,
  SLEPT,
  UNCHANGED,
} from '../search/access.js'
import type { Ending } from '../workers/ending.js'
import { AsyncWork } from './async-work.js'
import { Bystander } from './bystander.js'
import { Calls, type Family, type Spot } from './calls.js'
import { type Observer, operateNatively, surroundings, type Word, type Words } from './instrument.js'
import type { Journal } from './journal.js'
import type { WasLoaded } from './load-time.js'
import { Memories } from './memories.js'
import { atomics } from './native.js'
import { Rounds } from './rounds.js'
import { type Recorder, unwatched } from './watched.js'

/** This many calls of `spinLoop` with no step between them are no back-off, but a wait on plain data or on nothing. */
const MOST_PAUSES = 10_000
/** What a killed thread may still do while it unwinds. Letting its `finally` blocks run keeps this worker fit for use. */
const MOST_LAST_STEPS = 1000

const digest = (value: Word | undefined): number =>
  typeof value === 'bigint' ? Number(BigInt.asIntN(32, value)) : Number.isFinite(value) ? (value as number) : 0

/** Whether `expected` has the bits of `value`, as the array would store it. */
function holds(words: Words, value: Word, expected: Word | undefined): boolean {
  const bits = 8 * words.BYTES_PER_ELEMENT
  return (
    BigInt.asUintN(bits, BigInt(value)) ===
    BigInt.asUintN(bits, typeof expected === 'bigint' ? expected : BigInt(Math.trunc(digest(expected))))
  )
}

const startOf = (words: Words, index: number): number => words.byteOffset + index * words.BYTES_PER_ELEMENT

export class Stepper implements Observer, Recorder {
  readonly memories = new Memories()
  readonly work = new AsyncWork()
  readonly calls = new Calls(
    () => this.active,
    (family) => this.halt({ reveal: family }),
  )
  wasLoaded: WasLoaded | undefined
  active = false
  /** Whether microtasks or ticks may be waiting. */
  deferred = false
  /** Once the thread has been killed, and the execution is over. */
  abandoned = false
  /** Within a read that is thrown away if it has raced. */
  optimistic = false
  #lastSteps = 0
  /** The calls of `spinLoop` since the last step. */
  #pauses = 0
  #beginning = false
  #objection: string | undefined
  readonly #rounds = new Rounds()
  readonly #bystander = new Bystander()

  constructor(
    readonly journal: Journal,
    /** Ends the thread for good, in a way that its code cannot catch. */
    readonly halt: (ending: Ending) => never,
  ) {}

  begin(revealed: readonly Family[] | undefined): void {
    this.active = true
    this.deferred = false
    this.abandoned = false
    this.optimistic = false
    this.#lastSteps = 0
    this.#pauses = 0
    this.#beginning = false
    this.#rounds.clear()
    this.journal.stopAtNext()
    this.work.reset()
    this.calls.reset(revealed)
    this.memories.openAudit()
    if (this.#objection) this.refuse(this.#objection)
  }

  end(): void {
    if (this.active) this.#audit()
    this.active = false
  }

  defer(): void {
    this.deferred = true
  }

  object(reason: string): void {
    this.refuse(reason)
  }

  refuse(reason: string): never {
    const error = new Error(reason)
    if (this.active) this.halt({ kind: 'error', message: `threw ${describeError(error)}` })
    this.#objection = reason
    throw error
  }

  operate(kind: 'load' | Modification, given: Words, index: number, a?: Word, last?: Word | object): Word {
    const words = unwatched(given)
    // Once, and before the step, as the engine converts it.
    const b = typeof last === 'object' ? Number(last) : last
    const step = this.#locate(kind, words, index, digest(a) * 31 + digest(b))
    if (!step) return operateNatively(kind, words, index, a, b)
    return this.#take(step, false, () => {
      const before = atomics.load(words, index)
      const result = operateNatively(kind, words, index, a, b)
      const after = atomics.load(words, index)
      const idle = kind === 'load' || (kind === 'compareExchange' && !holds(words, after, a))
      this.#rounds.add(step, before, after)
      return [result, before !== after ? CHANGED : idle ? UNCHANGED : REWROTE, [before, after, a, b]]
    })
  }

  wait(given: Words, index: number, expected: Word, timeout: number): string {
    const words = unwatched(given)
    const step = this.#locate('wait', words, index, digest(expected))
    if (!step) return this.#bystander.wait(words, index, expected, timeout)
    const result = this.#tryToSleep(step, words, index, expected, timeout)
    if (result !== 'sleeps') return result

    this.#rounds.clear()
    const outcome = this.#pause('resume', step, timeout === Infinity ? Patience.ENDLESS : Patience.TIMED)
    if (!outcome) surroundings.time += timeout
    return outcome ? 'ok' : 'timed-out'
  }

  waitAsync(given: Words, index: number, expected: Word, timeout: number): string | Promise<string> {
    const words = unwatched(given)
    const step = this.#locate('wait', words, index, digest(expected))
    const result = step
      ? this.#tryToSleep({ ...step, ticket: this.work.nextTicket }, words, index, expected, timeout)
      : atomics.wait(words, index, expected as number, 0)
    if (result === 'not-equal' || timeout <= 0) return result
    return this.work.startWait(words.buffer, step ?? { ...NOWHERE, start: startOf(words, index) }, timeout)
  }

  notify(given: Words, index: number, count: number): number {
    const words = unwatched(given)
    const step = this.#locate('notify', words, index, count)
    if (!step) return this.work.notify(words.buffer, startOf(words, index), count)
    return this.#take(step, true, (woken) => {
      this.#rounds.add(step, 0, 0)
      return [woken, UNCHANGED, [woken]]
    })
  }

  spin(): void {
    if (this.active && ++this.#pauses === MOST_PAUSES) this.#awaitChange(NOWHERE)
  }

  record(kind: 'read' | 'write', buffer: ArrayBufferLike, start: number, end: number, value?: unknown): void {
    const memory = this.#numberOf(buffer, start, kind)
    if (memory && !this.optimistic)
      this.journal.logPlain({ kind, memory, start, end, operand: 0, effect: UNCHANGED }, value)
  }

  /** For an async thread with nothing left to do: ends one wait or fires one timer. False if it is `finished` and none is due. */
  turn(finished: boolean): boolean {
    const { work } = this
    const { timer, wait } = (finished ? undefined : work.nextTimer) ?? {}
    const patience = finished ? Patience.NONE : timer ? Patience.TIMED : Patience.ENDLESS
    const alone = !work.dependsOnOthers && patience !== Patience.ENDLESS
    const ticket = alone ? 0 : this.#pause('turn', wait?.on ?? NOWHERE, patience, wait?.ticket)
    // A loop that sleeps between its looks waits for another thread as much as one that spins.
    if (alone) this.spin()
    if (ticket !== 0) work.wake(ticket)
    else if (timer) work.fire(timer)
    return ticket !== 0 || !!timer
  }

  /** The first step of a thread that recovers. */
  kill(): void {
    this.#pause('kill', NOWHERE, 0)
    // Others may run before the recovery does.
    this.journal.stopAtNext()
  }

  beginCall(): void {
    this.#beginning = true
  }

  endCall(): void {
    if (!this.active) return
    if (this.#beginning) this.#take(this.#stepOf('mark', NOWHERE, 0), false, () => [0, UNCHANGED, []])
    this.#hint('returns', NOWHERE)
  }

  /** Says something about a block, which `find` looks up unseen. */
  tell(kind: BlockHint, find: () => Spot | undefined): void {
    if (!this.active) return
    this.active = false
    const spot = find()
    this.active = true
    const memory = spot && this.memories.numberOf(spot.buffer)
    if (memory) this.#hint(kind, { memory, start: spot.start, end: spot.start + (spot.byteLength ?? 0) })
  }

  #tryToSleep(step: Access, words: Words, index: number, expected: Word, timeout: number): string {
    return this.#take(step, false, () => {
      const found = atomics.wait(words, index, expected as number, 0)
      const result = found !== 'not-equal' && timeout > 0 ? 'sleeps' : found
      this.#rounds.add(step, 0, 0)
      return [result, result === 'sleeps' ? SLEPT : UNCHANGED, [expected, result]]
    })
  }

  /** Undefined if the access is none of the scheduler's business. */
  #numberOf(buffer: ArrayBufferLike, at: number, kind: Kind): number | undefined {
    if (this.abandoned && ++this.#lastSteps > MOST_LAST_STEPS) this.#abandon()
    if (!this.active) return undefined
    const memory = this.memories.numberOf(buffer)
    if (memory) return memory
    if (!this.memories.isOwn(buffer))
      this.refuse('This shared memory did not come from the state. Return it from setup.')
    if (kind !== 'read' && this.wasLoaded?.(buffer, at)) {
      this.refuse('This value was made when the module loaded, so each thread has its own. Make it in setup.')
    }
    return undefined
  }

  #locate(kind: Kind, words: Words, index: number, operand: number): Access | undefined {
    const start = startOf(words, index)
    const memory = this.#numberOf(words.buffer, start, kind)
    return memory ? this.#stepOf(kind, { memory, start, end: start + words.BYTES_PER_ELEMENT }, operand) : undefined
  }

  #stepOf(kind: Kind, { memory, start, end }: Extent, operand: number, ticket = 0): Access {
    const { joined, commuting } = this.calls
    return {
      kind,
      memory,
      start,
      end,
      operand,
      effect: UNCHANGED,
      joined,
      commuting,
      optimistic: this.optimistic,
      ticket,
    }
  }

  /** Takes a step once it is granted. With `ask`, the scheduler is asked in any case, and `perform` gets its reply. */
  #take<Result>(step: Access, ask: boolean, perform: (reply: number) => [Result, Effect, unknown[]]): Result {
    if (this.#pauses > 0 && step.kind !== 'spin' && !step.joined && this.#rounds.wouldRepeat(step))
      this.#awaitChange(step)
    this.#pauses = 0
    const reply = ask || !this.journal.spend(step) ? this.#ask(step) : 0
    // What the hints need is read unseen.
    this.active = false
    const hints = this.calls.takeHints()
    this.active = true
    // Also if it throws: the scheduler has counted the step, and the model may catch the error and go on.
    let outcome: [Result | undefined, Effect, unknown[]] = [undefined, UNCHANGED, []]
    try {
      outcome = perform(reply)
      return outcome[0] as Result
    } finally {
      this.journal.log({ ...step, effect: outcome[1] }, outcome[2])
      if (this.#beginning) this.#hint('begins', NOWHERE)
      this.#beginning = false
      for (const [hint, { buffer, start, byteLength = 4 }] of hints) {
        this.#hint(hint, { memory: this.memories.numberOf(buffer) ?? 0, start, end: start + byteLength })
      }
    }
  }

  /** A step before which the thread offers to let others run. */
  #pause(kind: Kind, on: Extent, patience: number, ticket?: number): number {
    this.calls.endMove()
    if (kind !== 'spin') this.#pauses = 0
    return this.#take(this.#stepOf(kind, on, patience, ticket), true, (reply) => [reply, UNCHANGED, [reply]])
  }

  #awaitChange(on: Extent): void {
    this.#pause('spin', on, 0)
    this.calls.endMove()
    this.#rounds.clear()
  }

  #hint(kind: Hint | BlockHint, extent: Extent): void {
    this.journal.log({ ...extent, kind, operand: 0, effect: UNCHANGED })
  }

  #ask(step: Access): number {
    this.#audit()
    const reply = this.journal.ask(step) ?? this.#abandon()
    this.memories.openAudit()
    return reply
  }

  #audit(): void {
    if (this.memories.closeAudit(() => this.journal.mailbox.log)) return
    this.refuse('Shared memory was changed in a way that the checker does not follow. Use typed arrays or a DataView.')
  }

  #abandon(): never {
    this.active = false
    this.abandoned = true
    throw new Error('This thread was killed.')
  }
}
