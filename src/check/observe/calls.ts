/** Whether a thread is inside a whole call of the library, and what the scheduler should be told of it. */

import type { Hint } from '../search/access.js'

/** A group of calls that are whole together, unless a model does something that could tell. */
export type Family = 'RwLock' | 'Condvar' | 'channel' | 'commuting'

export interface Spot {
  readonly buffer: ArrayBufferLike
  readonly start: number
  readonly byteLength?: number
}

/** The hints of `search/move.ts`. */
export interface Call {
  readonly counts?: readonly Spot[] | undefined
  readonly observes?: readonly Spot[]
  readonly needs?: Spot | undefined
  /** Asked once the call has its turn, since other threads may run before that. */
  readonly shut?: () => Spot | false
}

export class Calls {
  /** Undefined if no call is whole. */
  #revealed: readonly Family[] | undefined
  #outermost: Call | undefined
  /** Those that have been entered since the last step. */
  #entered: Call[] = []
  #moves = 0
  #inMove = false

  constructor(
    readonly isActive: () => boolean,
    /** Ends the search, which starts again with the steps of that family. */
    readonly restart: (family: Family) => void,
  ) {}

  reset(revealed: readonly Family[] | undefined): void {
    this.#revealed = revealed
    this.#outermost = undefined
    this.#entered = []
    this.#inMove = false
  }

  isWhole(family?: Family): boolean {
    return this.isActive() && !!this.#revealed && !(family && this.#revealed.includes(family))
  }

  reveal(family: Family): void {
    if (this.isWhole(family)) this.restart(family)
  }

  /** Whether the present call waits at this gate. */
  needs({ buffer, start }: Spot): boolean {
    const gate = this.#outermost?.needs
    return gate?.buffer === buffer && gate.start === start
  }

  get joined(): boolean {
    return this.#inMove
  }

  get commuting(): boolean {
    return !!this.#outermost?.counts && this.#moves <= (this.#inMove ? 1 : 0)
  }

  whole<Result>(call: Call, run: () => Result): Result {
    // A call that commutes has said all that it depends on.
    if (!this.#outermost?.counts) this.#entered.push(call)
    if (this.#outermost) return run()
    this.#outermost = call
    this.#moves = 0
    try {
      return run()
    } finally {
      this.reset(this.#revealed)
    }
  }

  /** For the user's code within a whole call. */
  outside<Result>(run: () => Result): Result {
    const outermost = this.#outermost
    this.reset(this.#revealed)
    try {
      return run()
    } finally {
      this.#outermost = outermost
      this.#moves = 1
    }
  }

  /** The next step starts a move, as after a sleep. */
  endMove(): void {
    this.#inMove = false
  }

  /** Called just before a step is taken. */
  takeHints(): [Hint, Spot][] {
    const outermost = this.#outermost
    const hints: [Hint, Spot][] = []
    if (!outermost) return hints
    if (!this.#inMove) {
      if (this.commuting) for (const spot of outermost.counts ?? []) hints.push(['counts', spot])
      if (outermost.needs) hints.push(['needs', outermost.needs])
      this.#moves++
    }
    this.#inMove = true
    for (const { observes = [], shut } of this.#entered.splice(0)) {
      for (const spot of observes) hints.push(['observes', spot])
      const gate = shut?.()
      if (gate) hints.push(['shut', gate])
    }
    return hints
  }
}
