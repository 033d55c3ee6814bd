import type { LayoutLike } from '../atomic/layout-types.js'
import type { TypedArrayOf } from '../layout/array-view.js'
import { toLayout } from '../layout/resolve.js'
import type { InputOf, ValueOf } from '../layout/types.js'
import { allocate } from '../memory/pool.js'
import { copyElements, type Numbers, RingEnd } from './ring.js'

/** The writing end of a ring buffer. It never waits or allocates. */
export class Producer<L extends LayoutLike> extends RingEnd {
  /** How many elements there is room for. The consumer can only raise it. */
  get available(): number {
    return this.capacity - this.length
  }

  /** Adds one element if there is room, and returns whether there was. */
  push(value: InputOf<L>): boolean {
    const held = this._format.hold(value, 'push')
    const written = this._words.load(this._written)
    if (this._between(this._words.load(this._read), written) === this.capacity) return false
    this._elements[this._indexOf(written)] = held
    this._advance(this._written, written, 1)
    return true
  }

  /** Adds as many as fit of the elements of `source` from `start` up to `end`, and returns how many that were. */
  write(source: TypedArrayOf<L>, start: number = 0, end?: number): number {
    const numbers = source as Numbers
    const offered = this._span(source, start, end)
    const written = this._words.load(this._written)
    const count = Math.min(offered, this.capacity - this._between(this._words.load(this._read), written))
    if (count === 0) return 0
    const index = this._indexOf(written)
    const first = Math.min(count, this.capacity - index)
    if (first === numbers.length && first > 16) this._elements.set(numbers, index)
    else {
      copyElements(numbers, start, this._elements, index, first)
      copyElements(numbers, start + first, this._elements, 0, count - first)
    }
    this._advance(this._written, written, count)
    return count
  }

  /** @internal */
  _kind(): string {
    return 'Producer'
  }
}

/** The reading end of a ring buffer. It never waits or allocates, but for the `bigint` that `pop` may return. */
export class Consumer<L extends LayoutLike> extends RingEnd {
  /** How many elements there are to read. The producer can only raise it. */
  get available(): number {
    return this.length
  }

  /** Takes one element, or returns `undefined` if there is none. */
  pop(): ValueOf<L> | undefined {
    const read = this._words.load(this._read)
    if (read === this._words.load(this._written)) return undefined
    const value = this._elements[this._indexOf(read)]
    this._advance(this._read, read, 1)
    return value
  }

  /** Takes as many elements as there are and fit into `target` from `start` up to `end`, and returns how many that were. */
  read(target: TypedArrayOf<L>, start: number = 0, end?: number): number {
    const room = this._span(target, start, end)
    const read = this._words.load(this._read)
    const count = Math.min(room, this._between(read, this._words.load(this._written)))
    if (count === 0) return 0
    const index = this._indexOf(read)
    const first = Math.min(count, this.capacity - index)
    copyElements(this._elements, index, target as Numbers, start, first)
    if (first < count) copyElements(this._elements, 0, target as Numbers, start + first, count - first)
    this._advance(this._read, read, count)
    return count
  }

  /** @internal */
  _kind(): string {
    return 'Consumer'
  }
}

/**
 * A queue of numbers from one thread to one other, for code that may never wait, such as an audio callback.
 * Its ends need no releasing.
 *
 * @example
 * ```ts
 * const [producer, consumer] = ringBuffer(f32, 4096)
 * producer.write(samples)
 * consumer.read(output)
 * ```
 */
export function ringBuffer<L extends LayoutLike>(layout: L, capacity: number): [Producer<L>, Consumer<L>] {
  const own = toLayout(layout, 'ringBuffer')
  const producer = new Producer<L>(own, capacity, allocate)
  return [producer, new Consumer(own, capacity, () => producer._place)]
}
