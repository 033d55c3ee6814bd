/**
 * Where each block of a debug heap was made, readable from any thread. A thread appends each distinct stack to a log,
 * in room that it has reserved by compare-exchange, and only then stores its offset in the block's word. An entry never
 * changes, so whoever loads that word sees it whole.
 */

import { stackOf } from '../../support/debugging.js'
import { readUnits, writeUnits } from '../units.js'
import type { Allocator } from './allocator.js'
import { GRANULE, ORIGIN_LOG_BYTES, ORIGIN_LOG_END } from './geometry.js'

const MOST_CHARACTERS = 2000

/** The caller's stack, without the library's frames unless a bundler has put the caller into the same file. */
function callerStack(): string {
  const frames = stackOf(20)
    .split('\n')
    .filter((line) => /:\d+:\d+/.test(line))
  const ownFile = /([^\s(@]+):\d+:\d+/.exec(frames[0] ?? '')?.[1] ?? ''
  const alone = /portable-atomics[^/\\]*[/\\]dist[/\\]index\.c?js/.test(ownFile)
  const shown = frames.filter((frame) => !alone || !frame.includes(ownFile))
  return shown
    .map((frame) => frame.trim())
    .join('\n')
    .slice(0, MOST_CHARACTERS)
}

export class Origins {
  readonly #logged = new Map<string, number>()

  constructor(readonly allocator: Allocator) {}

  record(address: number): void {
    const stack = callerStack()
    if (!this.#logged.has(stack)) this.#logged.set(stack, this.#append(stack))
    this.allocator.words.store(this.#wordOf(address), this.#logged.get(stack) ?? 0)
  }

  /** Undefined once the log is full. */
  lookUp(address: number): string | undefined {
    const at = this.allocator.words.load(this.#wordOf(address))
    if (at === 0) return undefined
    const { region } = this.allocator
    return readUnits(region, at + 2, region.reach().getUint16(at, true), true)
  }

  #append(text: string): number {
    const { words, region, geometry } = this.allocator
    const size = 2 + 2 * text.length
    let end: number
    do {
      end = words.load(ORIGIN_LOG_END)
      if (end + size > ORIGIN_LOG_BYTES) return 0
    } while (!words.compareAndSet(ORIGIN_LOG_END, end, end + size))
    const at = geometry.originLog + end
    region.reach().setUint16(at, text.length, true)
    writeUnits(region, at + 2, text, true)
    return at
  }

  #wordOf(address: number): number {
    const { origins, base } = this.allocator.geometry
    return origins + (address - base) / GRANULE
  }
}
