/** A thread's observer: it logs each access, and stops before a step unless the scheduler has granted it. */

import {
  type Access,
  CHANGED,
  type Effect,
  type Extent,
  isPlain,
  type Kind,
  type Modification,
  REWROTE,
  SLEPT,
  UNCHANGED,
} from '../search/access.js'
import { type Observer, operateNatively, surroundings, type Word, type Words } from './instrument.js'
import type { Guard } from './load-time.js'
import { type Mailbox, MOST_ENTRIES, SCHEDULER, THREAD } from '../workers/mailbox.js'
import { atomics } from './native.js'
import { Rounds } from './rounds.js'
import { unwatched } from './watched.js'

/** How far back in the log a plain access looks for one to merge with. */
const MERGE_WINDOW = 6
/** This many calls of `spinLoop` with no step between them are no back-off, but a wait on plain data or on nothing. */
const MOST_PAUSES = 10_000

/** Called in a traced run for each entry of the log. */
export type Annotate = (kind: Kind, values: unknown[]) => void

const digest = (value: Word | undefined): number =>
  typeof value === 'bigint' ? Number(BigInt.asIntN(32, value)) : Number.isFinite(value) ? (value as number) : 0

/** The observer for code that runs while no thread does. */
export class Bystander implements Observer {
  operate(kind: 'load' | Modification, words: Words, index: number, a?: Word, b?: Word): Word {
    return operateNatively(kind, unwatched(words), index, a, b)
  }

  wait(words: Words, index: number, expected: Word, timeout: number): string {
    const result = atomics.wait(unwatched(words), index, expected as number, 0)
    if (result === 'not-equal') return result
    if (timeout === Infinity) throw new Error('This would wait for ever: no other thread can reach what it waits on.')
    surroundings.time += timeout
    return result
  }

  notify(): number {
    return 0
  }

  spin(): void {}

  record(): void {}
}

export class Stepper implements Observer {
  /** The scheduler's number for each buffer. Any other buffer is this thread's alone. */
  readonly memories = new WeakMap<object, number>()
  guardUnshared: Guard | undefined
  /** Whether the model's own function is running. */
  active = false
  #granted = 0
  /** The calls of `spinLoop` since the last step. */
  #pauses = 0
  readonly #rounds = new Rounds()
  readonly #bystander = new Bystander()

  constructor(
    readonly mailbox: Mailbox,
    readonly annotate: Annotate | undefined,
  ) {}

  begin(): void {
    this.active = true
    this.#granted = 0
    this.#pauses = 0
    this.#rounds.clear()
  }

  operate(kind: 'load' | Modification, given: Words, index: number, a?: Word, b?: Word): Word {
    const words = unwatched(given)
    const access = this.#locate(kind, words, index, digest(a) * 31 + digest(b))
    if (!access) return operateNatively(kind, words, index, a, b)
    const [before, result] = this.#step(access, () => [
      atomics.load(words, index),
      operateNatively(kind, words, index, a, b),
    ])
    const after = atomics.load(words, index)
    this.#rounds.add(access, before, after)
    const idle = kind === 'load' || kind === 'compareExchange'
    this.#log(
      access,
      before !== after ? CHANGED : idle && !(kind !== 'load' && holds(words, after, a)) ? UNCHANGED : REWROTE,
      [before, after, a, b],
    )
    return result
  }

  wait(given: Words, index: number, expected: Word, timeout: number): string {
    const words = unwatched(given)
    const access = this.#locate('wait', words, index, digest(expected))
    if (!access) return this.#bystander.wait(words, index, expected, timeout)
    const result = this.#step(access, () => atomics.wait(words, index, expected as number, 0))
    const sleeps = result !== 'not-equal' && timeout > 0
    this.#log(access, sleeps ? SLEPT : UNCHANGED, [expected, sleeps ? 'sleeps' : result])
    this.#rounds.add(access, 0, 0)
    if (!sleeps) return result

    this.#rounds.clear()
    const resume: Access = { ...access, kind: 'resume', operand: timeout === Infinity ? 0 : 1 }
    const outcome = this.#ask(resume) ? 'ok' : 'timed-out'
    if (outcome === 'timed-out') surroundings.time += timeout
    this.#log(resume, UNCHANGED, [outcome])
    return outcome
  }

  notify(given: Words, index: number, count: number): number {
    const access = this.#locate('notify', unwatched(given), index, count)
    if (!access) return 0
    this.#endPause(access)
    const woken = this.#ask(access)
    this.#rounds.add(access, 0, 0)
    this.#log(access, UNCHANGED, [woken])
    return woken
  }

  spin(): void {
    if (this.active && ++this.#pauses === MOST_PAUSES) this.#awaitChange({ memory: 0, start: 0, end: 0 })
  }

  record(kind: 'read' | 'write', buffer: ArrayBufferLike, start: number, end: number, value?: unknown): void {
    const memory = this.#numberOf(buffer, start)
    if (!memory) return
    const { mailbox } = this
    // Loops over arrays would fill the log. A trace keeps the first few apart, so that it can show their values.
    const mayMerge = !this.annotate || mailbox.length > 100
    for (let entry = mailbox.length; mayMerge && entry > Math.max(mailbox.length - MERGE_WINDOW, 0); entry--) {
      const earlier = mailbox.get(entry)
      if (!isPlain(earlier)) break
      if (earlier.kind === kind && earlier.memory === memory && earlier.start <= end && start <= earlier.end) {
        mailbox.put(entry, { ...earlier, start: Math.min(start, earlier.start), end: Math.max(end, earlier.end) })
        return
      }
    }
    this.#log({ kind, memory, start, end, operand: 0, effect: UNCHANGED }, UNCHANGED, [value ?? `${end - start} bytes`])
  }

  /** Undefined if the access is none of the scheduler's business. */
  #numberOf(buffer: object, at: number): number | undefined {
    if (!this.active) return undefined
    const memory = this.memories.get(buffer)
    if (!memory) this.guardUnshared?.(buffer, at)
    return memory
  }

  #locate(kind: Kind, words: Words, index: number, operand: number): Access | undefined {
    const start = words.byteOffset + index * words.BYTES_PER_ELEMENT
    const memory = this.#numberOf(words.buffer, start)
    if (!memory) return undefined
    return { kind, memory, start, end: start + words.BYTES_PER_ELEMENT, operand, effect: UNCHANGED }
  }

  #step<Result>(access: Access, perform: () => Result): Result {
    this.#endPause(access)
    if (this.#granted > 0) this.#granted--
    else this.#ask(access)
    try {
      return perform()
    } catch (error) {
      // The scheduler has counted the step, and the model may catch the error and go on.
      this.#log(access, UNCHANGED, [])
      throw error
    }
  }

  #endPause(next: Access): void {
    if (this.#pauses > 0 && this.#rounds.wouldRepeat(next)) this.#awaitChange(next)
    this.#pauses = 0
  }

  #awaitChange({ memory, start, end }: Extent): void {
    const access: Access = { kind: 'spin', memory, start, end, operand: 0, effect: UNCHANGED }
    this.#ask(access)
    this.#log(access, UNCHANGED, [])
    this.#pauses = 0
    this.#rounds.clear()
  }

  /** Stops until the scheduler grants this step, and returns its reply. */
  #ask(access: Access): number {
    const { mailbox } = this
    mailbox.put(0, access)
    this.annotate?.(access.kind, [])
    mailbox.passTo(SCHEDULER)
    mailbox.awaitTurn(THREAD, 0, Infinity)
    this.#granted = mailbox.grant - 1
    return mailbox.reply
  }

  #log(access: Access, effect: Effect, values: unknown[]): void {
    const { mailbox } = this
    if (mailbox.length === MOST_ENTRIES)
      throw new Error(`A thread made over ${MOST_ENTRIES} scattered accesses in one go. Make the model smaller.`)
    mailbox.length++
    mailbox.put(mailbox.length, { ...access, effect })
    this.annotate?.(access.kind, values)
  }
}

/** Whether `expected` has the bits of `value`, as the array would store it. */
function holds(words: Words, value: Word, expected: Word | undefined): boolean {
  const bits = 8 * words.BYTES_PER_ELEMENT
  return (
    BigInt.asUintN(bits, BigInt(value)) ===
    BigInt.asUintN(bits, typeof expected === 'bigint' ? expected : BigInt(Math.trunc(digest(expected))))
  )
}
