/**
 * The shared memory between the scheduler and one thread. The turn word says whose it is, and only that one touches the
 * rest. The turn is passed by an atomic store and taken by an atomic load, which orders those plain accesses.
 */

import { atomics } from '../observe/native.js'
import { type Access, type Effect, type Kind, KINDS } from '../search/access.js'

export const SCHEDULER = 0
export const THREAD = 1
type Side = typeof SCHEDULER | typeof THREAD

export const MOST_ENTRIES = 200_000
/** A grant that tells a thread that the execution has ended without it. */
export const ABANDON = -1
const FIELDS = 10
/** Entry 0 is the access that the thread has stopped before. The log follows. */
const [GRANT, REPLY, LENGTH, ENDED, POSTED, ENTRIES] = [1, 2, 3, 4, 5, 6]
const MOST_BYTES = 8 * (ENTRIES + FIELDS * (MOST_ENTRIES + 1))
const CODES = new Map(KINDS.map((kind, code) => [kind, code]))

export class Mailbox {
  readonly #turn: Int32Array
  readonly #numbers: Float64Array

  /** It grows with the log, since zeroing all of it at once would take as long as starting the thread. */
  constructor(readonly buffer = new SharedArrayBuffer(4096, { maxByteLength: MOST_BYTES })) {
    this.#turn = new Int32Array(buffer, 0, 1)
    this.#numbers = new Float64Array(buffer)
  }

  /** How many moves the thread may make. */
  get grant(): number {
    return this.#get(GRANT)
  }
  set grant(steps: number) {
    this.#numbers[GRANT] = steps
  }

  /** The result of the first of them, if it is a `notify`, a `resume` or a `turn`. */
  get reply(): number {
    return this.#get(REPLY)
  }
  set reply(value: number) {
    this.#numbers[REPLY] = value
  }

  /** The entries in the log. */
  get length(): number {
    return this.#get(LENGTH)
  }
  set length(count: number) {
    this.#numbers[LENGTH] = count
  }

  get log(): Access[] {
    const log: Access[] = []
    for (let entry = 1; entry <= this.length; entry++) log.push(this.get(entry))
    return log
  }

  /** How many messages the thread has posted in this turn. */
  get posted(): number {
    return this.#get(POSTED)
  }
  set posted(count: number) {
    this.#numbers[POSTED] = count
  }

  get ended(): boolean {
    return this.#get(ENDED) !== 0
  }
  set ended(value: boolean) {
    this.#numbers[ENDED] = value ? 1 : 0
  }

  passTo(side: Side): void {
    atomics.store(this.#turn, 0, side)
    atomics.notify(this.#turn, 0)
  }

  /** False if the time ran out. */
  awaitTurn(side: Side, spins: number, timeout: number): boolean {
    for (let spin = 0; spin < spins; spin++) if (atomics.load(this.#turn, 0) === side) return true
    while (atomics.load(this.#turn, 0) !== side) {
      if (atomics.wait(this.#turn, 0, 1 - side, timeout) === 'timed-out') return atomics.load(this.#turn, 0) === side
    }
    return true
  }

  put(
    entry: number,
    { kind, memory, start, end, operand, effect, joined, commuting, optimistic, ticket }: Access,
  ): void {
    const numbers = this.#numbers
    const at = ENTRIES + FIELDS * entry
    if (at + FIELDS > numbers.length) this.buffer.grow(Math.min(16 * at, MOST_BYTES))
    numbers[at] = CODES.get(kind) ?? 0
    numbers[at + 1] = memory
    numbers[at + 2] = start
    numbers[at + 3] = end
    numbers[at + 4] = operand
    numbers[at + 5] = effect
    numbers[at + 6] = joined ? 1 : 0
    numbers[at + 7] = commuting ? 1 : 0
    numbers[at + 8] = ticket ?? 0
    numbers[at + 9] = optimistic ? 1 : 0
  }

  get(entry: number): Access {
    const at = ENTRIES + FIELDS * entry
    return {
      kind: KINDS[this.#get(at)] as Kind,
      memory: this.#get(at + 1),
      start: this.#get(at + 2),
      end: this.#get(at + 3),
      operand: this.#get(at + 4),
      effect: this.#get(at + 5) as Effect,
      joined: this.#get(at + 6) !== 0,
      commuting: this.#get(at + 7) !== 0,
      ticket: this.#get(at + 8),
      optimistic: this.#get(at + 9) !== 0,
    }
  }

  #get(index: number): number {
    return this.#numbers[index] as number
  }
}
