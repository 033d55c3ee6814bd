/**
 * Probabilistic concurrency testing (Burckhardt, Kothari, Musuvathi and Nagarakatte, 2010). Each execution ranks the threads
 * at random and always runs the highest that can go on. At a few random moves, the running one drops to the bottom. With n
 * threads and k moves, an execution that has d such points finds a bug that needs them with a chance of at least 1 / (n k^d).
 */

import type { Settings } from '../settings.js'
import { bitOf, type Runnable, type Threads } from './runnable.js'
import type { Strategy } from './strategy.js'

/** Unless `preemptions` is set, executions take turns at having from none to this many points. */
const MOST_POINTS = 3
const CHANCE_OF_DEATH = 0.75

export class RandomSearch implements Strategy {
  #state: number
  #executions = 0
  #longest = 0
  #depth = 0
  /** The highest first. */
  #ranking: number[] = []
  #points: number[] = []
  /** For each thread that stands for a death, the move from which on it is due. */
  #deaths: number[] = []
  #last = 0
  #othersWait = false

  constructor(
    readonly settings: Pick<Settings, 'seed' | 'preemptions'>,
    readonly threads: number,
  ) {
    this.#state = settings.seed
  }

  begin(): void {
    const { preemptions } = this.settings
    const count = preemptions === Infinity ? this.#executions % (MOST_POINTS + 1) : preemptions
    this.#depth = 0
    this.#ranking = []
    for (let thread = 0; thread < this.threads; thread++) this.#ranking.splice(this.#below(thread + 1), 0, thread)
    this.#points = Array.from({ length: Math.min(count, this.#longest) }, () => this.#below(this.#longest))
    this.#deaths = this.#ranking.map(() => (this.#next() < CHANCE_OF_DEATH ? this.#below(this.#longest + 1) : Infinity))
  }

  choose(runnable: Runnable, enabled: Threads): number {
    const { killers } = runnable
    if (this.#points.includes(this.#depth)) this.#demote(this.#last)
    const among = (threads: Threads) => (thread: number) => (threads & bitOf(thread)) !== 0
    const killer = this.#ranking.filter(among(enabled & killers)).find((one) => (this.#deaths[one] ?? 0) <= this.#depth)
    this.#last = killer ?? (this.#ranking.find(among(enabled & ~killers)) as number)
    // Or one that spins or times out could keep all below it from running.
    if (runnable.nextOf(this.#last)?.kind === 'spin') this.#demote(this.#last)
    this.#othersWait = killer !== undefined || runnable.yielding !== 0 || (runnable.unfinished & ~enabled) !== 0
    return this.#last
  }

  runLength(): number {
    if (this.#othersWait) return 1
    return Math.min(...[...this.#points, ...this.#deaths].filter((point) => point > this.#depth)) - this.#depth
  }

  record(): void {
    this.#depth++
  }

  end(): void {
    this.#longest = Math.max(this.#longest, this.#depth)
  }

  advance(): boolean {
    this.#executions++
    return true
  }

  #demote(thread: number): void {
    this.#ranking = [...this.#ranking.filter((other) => other !== thread), thread]
  }

  #below(limit: number): number {
    return Math.floor(this.#next() * limit)
  }

  /** A counter through the finaliser of MurmurHash3. */
  #next(): number {
    this.#state = (this.#state + 0x9e3779b9) | 0
    const once = Math.imul(this.#state ^ (this.#state >>> 16), 0x85ebca6b)
    const twice = Math.imul(once ^ (once >>> 13), 0xc2b2ae35)
    return ((twice ^ (twice >>> 16)) >>> 0) / 2 ** 32
  }
}
