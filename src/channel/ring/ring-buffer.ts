import type { LayoutLike } from '../../atomic/layout-types.js'
import { toLayout } from '../../layout/kinds/resolve.js'
import type { InputOf, TypedArrayOf, ValueOf } from '../../layout/types.js'
import { allocate } from '../../memory/pool/pool.js'
import type { Revival } from '../../memory/revival.js'
import { copyElements, getElement, type Numbers, putElement, setAll, SHORT } from './ring-copy.js'
import { arrivingRing, READ, RingEnd, spanOf, WRITTEN } from './ring.js'

/** The shortest read that windows are made to serve wherever it starts: an audio callback's usual block. */
const BLOCK = 128
/** Bounds what a consumer costs to make. A larger ring has its windows further apart. */
const MOST_WINDOWS = 4096

/** A layout whose values a typed array holds. */
export type ElementLayout = LayoutLike & { readonly '~types': { elements: ArrayBufferView } }

/** The writing end of a ring buffer. It never waits or allocates. */
export class Producer<L extends LayoutLike> extends RingEnd {
  /** How many elements there is room for. The consumer can only raise it. */
  get available(): number {
    return this.capacity - this.length
  }

  /** Adds one element if there is room, and returns whether there was. */
  push(value: InputOf<L>): boolean {
    const held = this._format.hold(value, 'push')
    const written = this._header[WRITTEN] as number
    if (this._between(this._words.load(this._read), written) === this.capacity) return false
    putElement(this._family, this._elements, this._indexOf(written), held)
    this._advance(this._written, written, 1)
    return true
  }

  /** Adds as many as fit of the elements of `source` from `start` up to `end`, and returns how many that were. */
  write(source: TypedArrayOf<L>, start: number = 0, end?: number): number {
    const length = this._measure(source, 'write')
    const offered = start === 0 && end === undefined ? length : spanOf(length, start, end, 'write')
    const written = this._header[WRITTEN] as number
    const count = Math.min(offered, this.capacity - this._between(this._words.load(this._read), written))
    if (count === 0) return 0
    const index = this._indexOf(written)
    const first = Math.min(count, this.capacity - index)
    // Not `setAll`, which refuses the stand-in that the model checker puts in place of the elements.
    if (first === length && first > SHORT && this._inStep(index, 0)) this._elements.set(source as Numbers, index)
    else copyElements(this._family, source as Numbers, start, this._elements, index, first)
    if (first < count) copyElements(this._family, source as Numbers, start + first, this._elements, 0, count - first)
    this._advance(this._written, written, count)
    return count
  }

  /** @internal */
  _title(): string {
    return 'Producer'
  }

  /** @internal */
  static _revival(): Revival {
    return { handles: { Producer: (arrival) => new Producer(...arrivingRing(arrival)) } }
  }
}

/** The reading end of a ring buffer. It never waits or allocates, but for the `bigint` that `pop` may return. */
export class Consumer<L extends LayoutLike> extends RingEnd {
  /**
   * Typed arrays on equal, overlapping parts of the ring. `set` is several times faster than a loop, but copies only a whole
   * array, and `read` may not make one.
   * @internal
   */
  declare readonly _windows: readonly Numbers[]
  /** @internal */
  declare readonly _windowLength: number
  /** A window starts at each multiple of 2 to this power. @internal */
  declare readonly _strideBits: number

  /** @internal */
  constructor(...parts: ConstructorParameters<typeof RingEnd>) {
    super(...parts)
    const bits = Math.ceil(Math.log2(Math.max(SHORT, this.capacity / MOST_WINDOWS)))
    const size = Math.max(BLOCK - (1 << bits), 1 << bits)
    const length = Math.max(((this.capacity - size) >> bits) + 1, 0)
    this._windows = Array.from({ length }, (_, index) => this._window(index << bits, size))
    this._windowLength = size
    this._strideBits = bits
  }

  /** How many elements there are to read. The producer can only raise it. */
  get available(): number {
    return this.length
  }

  /** Takes one element, or returns `undefined` if there is none. */
  pop(): ValueOf<L> | undefined {
    const read = this._header[READ] as number
    if (read === this._words.load(this._written)) return undefined
    const value = getElement(this._family, this._elements, this._indexOf(read))
    this._advance(this._read, read, 1)
    return value
  }

  /** Takes as many elements as there are and fit into `target` from `start` up to `end`, and returns how many that were. */
  read(target: TypedArrayOf<L>, start: number = 0, end?: number): number {
    const length = this._measure(target, 'read')
    const room = start === 0 && end === undefined ? length : spanOf(length, start, end, 'read')
    const read = this._header[READ] as number
    const count = Math.min(room, this._between(read, this._words.load(this._written)))
    if (count === 0) return 0
    const index = this._indexOf(read)
    const first = Math.min(count, this.capacity - index)
    if (first <= SHORT) copyElements(this._family, this._elements, index, target as Numbers, start, first)
    else this._copyOut(index, target as Numbers, start, first)
    if (first < count) this._copyOut(0, target as Numbers, start + first, count - first)
    this._advance(this._read, read, count)
    return count
  }

  /** Copies whole windows at once, and what lies before and after them one by one. @internal */
  _copyOut(index: number, target: Numbers, at: number, count: number): void {
    const { _family: family, _elements: elements, _windows: windows, _windowLength: size, _strideBits: bits } = this
    const first = ((index + (1 << bits) - 1) >> bits) << bits
    const end = index + count
    const last = ((end - size) >> bits) << bits
    if (first > last || !this._inStep(index, at)) {
      copyElements(family, elements, index, target, at, count)
      return
    }
    const shift = at - index
    copyElements(family, elements, index, target, at, first - index)
    let done = first
    while (done < last + size && end - done > SHORT) {
      const next = Math.min(done, last)
      setAll.call(target, windows[next >> bits] as Numbers, next + shift)
      done = next + size
    }
    copyElements(family, elements, done, target, done + shift, end - done)
  }

  /** @internal */
  _title(): string {
    return 'Consumer'
  }

  /** @internal */
  static _revival(): Revival {
    return { handles: { Consumer: (arrival) => new Consumer(...arrivingRing(arrival)) } }
  }
}

/**
 * A queue of numbers from one thread to one other, for code that may never wait, such as an audio callback.
 * Its ends need no releasing.
 *
 * @example
 * ```ts
 * const [producer, consumer] = ringBuffer(f32, 4096)
 * producer.write(Float32Array.of(0.5, 0.25)) // 2
 * consumer.read(new Float32Array(128)) // 2
 * ```
 */
export function ringBuffer<L extends ElementLayout>(layout: L, capacity: number): [Producer<L>, Consumer<L>] {
  const own = toLayout(layout, 'ringBuffer')
  const producer = new Producer<L>(own, capacity, allocate)
  return [producer, new Consumer(own, capacity, () => producer._place)]
}
