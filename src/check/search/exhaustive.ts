/**
 * Covers every schedule that matters, each once. It keeps the part of the tree that leads to a branch which is still to be
 * explored, and takes those in the order of `frontier.ts`.
 *
 * Without a bound it is dynamic partial-order reduction with source sets and sleep sets (Abdulla, Aronis, Jonsson and
 * Sagonas, 2014). Another thread is tried at a step only if some later step races with it, and a thread that was tried
 * there sleeps in the other branches until a step conflicts with its own. The order in which branches are explored makes no
 * difference to that: the siblings that sleep in one are those that were started before it.
 *
 * Under a preemption bound those would lose schedules, because the one that stands for a class may be over the bound. So
 * there are no sleep sets then, and every thread is tried at a step that is in a race, and where the run of that step's
 * thread began (after Coons, Musuvathi and McKinley, 2013). Nowhere else needs a choice. Suppose that a schedule puts off
 * a step, or a whole run, that races with nothing. Moving it to the front passes no conflicting step and adds no
 * preemption, so it gives an equivalent schedule within the bound.
 *
 * A death is a move of the thread that recovers. It is wanted wherever the victim moves.
 */

import { cached } from '../../support/cache.js'
import type { Settings } from '../settings.js'
import { NOWHERE, wordOf } from './access.js'
import { conflict, type Footprint } from './footprint.js'
import { Frontier } from './frontier.js'
import { type Event, History } from './history.js'
import type { Move } from './move.js'
import { bitOf, firstOf, type Runnable, type Threads } from './runnable.js'
import { type Addresses, Divergence, goOn, stillRunning, type Strategy } from './strategy.js'

/** The footprint of each sleeping thread's next move, in lasting addresses. */
type Sleepers = ReadonlyMap<number, Footprint>

/** The state before one move. */
interface Node {
  readonly from: Branch | undefined
  readonly enabled: Threads
  /** Those whose choice here is a preemption, and how many came before. */
  readonly preempting: Threads
  readonly preemptions: number
  /** A digest of the step that each thread has stopped before. */
  readonly signature: number
  /** Those that were asleep on the way here, and those that were tried here. */
  sleepers: Sleepers
  /** Those, and the ones that wait in the frontier. */
  covered: Threads
}

interface Branch {
  readonly node: Node
  readonly thread: number
}

const NOBODY: Sleepers = new Map()

const preemptionsAfter = ({ node, thread }: Branch): number => node.preemptions + ((node.preempting >> thread) & 1)

const mix = (digest: number, part: number): number => (Math.imul(digest, 1_000_003) + (part | 0)) | 0

export class Search implements Strategy {
  readonly #frontier = new Frontier<Branch>()
  readonly #bounded: boolean
  #path: Branch[] = []
  /** The moves before this one have been seen in another execution. */
  #fresh = 0
  #depth = 0
  #history = new History(false)
  #addresses!: Addresses
  /** Words are numbered as they are met, since their addresses differ between executions. */
  #words = new Map<number, number>()
  #sleepers = NOBODY
  /** Every thread that could go on was asleep, so the rest of this execution shows nothing new. */
  #redundant = false
  #killer: Threads = 0

  constructor(
    readonly settings: Pick<Settings, 'preemptions' | 'reduce'>,
    readonly threads: number,
  ) {
    this.#bounded = settings.preemptions !== Infinity
  }

  begin(addresses: Addresses): void {
    this.#depth = 0
    this.#addresses = addresses
    // Under a bound, going to sleep matters: it is a free switch.
    this.#history = new History(!this.#bounded)
    this.#words = new Map()
    this.#sleepers = NOBODY
    this.#redundant = false
  }

  choose(runnable: Runnable, enabled: Threads): number {
    const signature = this.#signatureOf(runnable)
    const known = this.#path[this.#depth]
    if (known && (known.node.enabled !== enabled || known.node.signature !== signature)) this.#diverged()
    const { thread } = known ?? this.#extend(runnable, enabled, signature)
    this.#killer = runnable.killerOf(thread)
    return thread
  }

  runLength(): number {
    const path = this.#path
    let end = this.#depth + 1
    while (end < path.length && path[end]?.thread === path[this.#depth]?.thread) end++
    return end >= path.length ? Infinity : end - this.#depth
  }

  record(move: Move): void {
    const { node } = this.#path[this.#depth] as Branch
    const event = this.#history.add(move)
    this.#depth++
    if (this.#depth <= this.#fresh || !this.settings.reduce || this.#redundant) return

    this.#want(node, this.#killer)
    // A notification takes away the timeout that a sleeper could have had instead.
    const preventedTimeouts = move.woken.reduce((threads, sleeper) => threads | bitOf(sleeper), 0) & node.enabled
    if (this.#bounded) {
      if (preventedTimeouts) this.#branchAround(event.index)
      for (const { index } of event.races) this.#branchAround(index)
      return
    }
    this.#want(node, preventedTimeouts)
    for (const earlier of event.races) this.#reverse(earlier, event)
    this.#putToSleep(node, event)
  }

  end(): void {
    if (this.#depth < this.#path.length) this.#diverged()
    this.#fresh = this.#depth
  }

  advance(): boolean {
    this.#path = []
    for (let branch = this.#frontier.take(); branch; branch = branch.node.from) this.#path.push(branch)
    this.#path.reverse()
    this.#fresh = this.#path.length - 1
    return this.#path.length > 0
  }

  #extend(runnable: Runnable, enabled: Threads, signature: number): Branch {
    const from = this.#path.at(-1)
    const running = stillRunning(runnable, enabled, from?.thread)
    const asleep = [...this.#sleepers.keys()].reduce((threads, thread) => threads | bitOf(thread), 0)
    const living = enabled & ~runnable.killers
    this.#redundant ||= (living & ~asleep) === 0
    const thread = goOn(runnable, running, this.#redundant ? living : living & ~asleep, from?.thread)
    const node: Node = {
      from,
      enabled,
      preempting: running && enabled & ~running & ~runnable.killerOf(firstOf(running)),
      preemptions: from ? preemptionsAfter(from) : 0,
      signature,
      sleepers: this.#sleepers,
      covered: asleep | bitOf(thread),
    }
    if (!this.settings.reduce) this.#want(node, enabled)
    const branch = { node, thread }
    this.#path.push(branch)
    return branch
  }

  #want(node: Node, threads: Threads): void {
    for (let rest = threads & node.enabled & ~node.covered; rest; rest &= rest - 1) {
      const branch = { node, thread: firstOf(rest) }
      const preemptions = preemptionsAfter(branch)
      node.covered |= rest & -rest
      if (preemptions <= this.settings.preemptions) this.#frontier.add(branch, preemptions)
    }
  }

  /** Finds who sleeps on after `event`, and has its thread sleep in the branches of `node` that are started later. */
  #putToSleep(node: Node, { thread, footprint }: Event): void {
    const addresses = this.#addresses
    const undisturbed = ([, next]: [number, Footprint]): boolean =>
      !conflict(
        next.map((touched) => addresses.fromLasting(touched)),
        footprint,
      )
    const others = [...node.sleepers].filter(undisturbed)
    this.#sleepers = others.length > 0 ? new Map(others) : NOBODY
    if (node.enabled === bitOf(thread)) return
    node.sleepers = new Map(node.sleepers).set(
      thread,
      footprint.map((touched) => addresses.toLasting(touched)),
    )
  }

  #tryAll(index: number): void {
    const { node } = this.#path[index] as Branch
    this.#want(node, node.enabled)
  }

  /** Under a bound: the move at `index` is in a race. */
  #branchAround(index: number): void {
    const path = this.#path
    let start = index
    while (path[start]?.node.preempting && path[start - 1]?.thread === path[start]?.thread) start--
    this.#tryAll(index)
    this.#tryAll(start)
  }

  /** Without a bound: plans an execution in which `event` comes before `earlier`, unless one is planned or done. */
  #reverse(earlier: Event, event: Event): void {
    const { node } = this.#path[earlier.index] as Branch
    const openers = this.#history.openers(earlier, event) & node.enabled
    if (!openers) this.#tryAll(earlier.index)
    else if (!(openers & node.covered)) this.#want(node, openers & -openers)
  }

  #signatureOf(runnable: Runnable): number {
    let signature = 0
    for (let thread = 0; thread < this.threads; thread++) {
      const next = runnable.nextOf(thread)
      const { kind = '', operand = 0 } = next ?? {}
      const word = cached(this.#words, wordOf(next ?? NOWHERE), () => this.#words.size)
      const name = kind.length + 16 * (kind.charCodeAt(0) + 256 * kind.charCodeAt(1))
      signature = mix(mix(mix(signature, name), word), operand)
    }
    return signature
  }

  #diverged(): never {
    throw new Divergence(
      `The model is not deterministic: under the same schedule, step ${this.#depth + 1} differed from an earlier run. ` +
        'Make all state in setup, and use no random numbers, dates or variables that outlive an execution.',
    )
  }
}
