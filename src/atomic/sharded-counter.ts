/**
 * One cache line that hands out shards, then a cache line for each shard's 64-bit count.
 * Every access is atomic, so two threads that end up on one shard are slower but still exact.
 */

import { type CounterPort, openCounter } from '../backend/counter-port.js'
import { openI64 } from '../backend/generated/integer-port-i64.js'
import type { IntegerPort } from '../backend/port.js'
import type { Place } from '../memory/access.js'
import { Handle, type Packed, UNCLONEABLE } from '../memory/handle.js'
import { allocate, CACHE_LINE } from '../memory/pool/pool.js'
import type { Region } from '../memory/region.js'
import { locator, type Revival } from '../memory/revival.js'
import { I64 } from '../number/generated/integers.js'
import { checkInteger, checkOptions } from '../support/arguments.js'
import { cached } from '../support/cache.js'
import type { Inspect } from '../support/inspectable.js'
import { cycleTo } from '../support/unlisted.js'

/** Options of a `ShardedCounter`. */
export interface ShardedCounterOptions {
  /** How many threads can add without slowing each other: 1 to 4096. The default is 32. */
  shards?: number | undefined
}

const NAME = 'ShardedCounter'
const WORDS_PER_LINE = CACHE_LINE / 8

/** This thread's shard of each counter in a memory, so that reviving a counter again does not take another. */
const openClaims = (): Map<number, number> => new Map()

/**
 * A counter for many threads that add often and read seldom. Each thread adds on a cache line of its own.
 *
 * @example
 * ```ts
 * const hits = new ShardedCounter()
 * hits.add(1)
 * hits.sum() // 1n
 * ```
 */
export class ShardedCounter extends Handle {
  /** @internal */
  readonly _handle: symbol = UNCLONEABLE
  /** @internal */
  readonly _self: object = cycleTo(this)
  readonly #region: Region
  readonly #port: IntegerPort<bigint>
  readonly #counter: CounterPort
  readonly #at: number
  readonly #shards: number
  /** Zero until the first `add`. */
  #mine = 0

  /** Makes a counter at zero. */
  constructor(options?: ShardedCounterOptions)
  /** @internal */
  constructor(options: ShardedCounterOptions, locate: (byteLength: number) => Place)
  constructor(options?: ShardedCounterOptions, locate = allocate) {
    super()
    const { shards = 32 } = checkOptions(options, ['shards'], NAME)
    this.#shards = checkInteger(shards, 1, 4096, NAME, 'a number of shards')
    const { access, byteOffset } = locate((shards + 1) * CACHE_LINE)
    const { region } = access
    this.#region = region
    this.#port = region.port(openI64)
    this.#counter = region.port(openCounter)
    this.#at = byteOffset / 8
  }

  /** Makes a new counter from the output of `toJSON`. */
  static fromJSON(json: unknown, options?: ShardedCounterOptions): ShardedCounter {
    const counter = new ShardedCounter(options)
    counter.add(I64.fromJSON(json, NAME))
    return counter
  }

  /** Adds an integer, which may be negative. The total wraps as a signed 64-bit integer does. */
  add(delta: number | bigint = 1): void {
    if (Number.isSafeInteger(delta)) this.#counter.add(this.#mine || this.#claim(), delta as number)
    else this.#port.add(this.#mine || this.#claim(), I64.operand(delta, NAME))
  }

  /** The total. It includes every `add` that ended before the call; of those still running, any may be missing. */
  sum(): bigint {
    let total = 0n
    for (let shard = 1; shard <= this.#shards; shard++) total += this.#port.load(this.#at + shard * WORDS_PER_LINE)
    return I64.wrap(total)
  }

  /** The total as a decimal string. */
  toJSON(): string {
    return this.toString()
  }

  /** The total as text. */
  override toString(): string {
    return String(this.sum())
  }

  #claim(): number {
    const claims = this.#region.port(openClaims)
    const shard = cached(claims, this.#at, () => Number(this.#port.add(this.#at, 1n)) % this.#shards)
    this.#mine = this.#at + (shard + 1) * WORDS_PER_LINE
    return this.#mine
  }

  /** @internal */
  override _reader(): string {
    return 'sum()'
  }

  /** @internal */
  _inspect(inspect: Inspect): string {
    return `${NAME}(${inspect(this.sum())})`
  }

  /** @internal */
  _pack(): Packed {
    return { kind: NAME, access: this.#region, byteOffset: this.#at * 8, details: this.#shards }
  }

  /** @internal */
  _title(): string {
    return NAME
  }

  /** @internal */
  static _revival(): Revival {
    return {
      handles: { ShardedCounter: (arrival) => new ShardedCounter({ shards: arrival.details }, locator(arrival)) },
    }
  }
}
