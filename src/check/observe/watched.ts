/** Typed arrays and `Buffer`s that report their plain accesses. Only a proxy can see those. */

import { isSharedArrayBuffer, isTypedArray } from 'node:util/types'
import { walk } from '../../share/walk.js'
import { Bytes, type Method } from './native.js'

export interface Recorder {
  record(kind: 'read' | 'write', buffer: ArrayBufferLike, start: number, end: number, value?: unknown): void
  /** Fails the check, since it has met something that it cannot follow. */
  refuse(reason: string): never
}

const TYPED_ARRAY = Object.getPrototypeOf(Bytes.prototype) as object
/** The methods that do the same on any array. Run on the proxy, they report just the elements that they reach, and when. */
const GENERIC = /^(at|entries|every|find.*|forEach|includes|indexOf|join|keys|lastIndexOf|reduce.*|some|values)$/
const BUFFER_NUMBERS = /^(read|write)(Big)?(U?[iI]nt|Float|Double)/

const originals = new WeakMap<object, Uint8Array>()

/** The typed array behind a watched one, for the engine's functions that refuse a proxy. */
export const unwatched = <Value>(value: Value): Value => (originals.get(value as object) as Value | undefined) ?? value

export const isWatchable = (value: unknown): value is Uint8Array =>
  isTypedArray(value) && isSharedArrayBuffer(value.buffer)

/** Reports an access to all of `array`, if that is a typed array. */
export function report(recorder: Recorder, kind: 'read' | 'write', array: unknown, value?: unknown): void {
  if (!isWatchable(array) || array.length === 0) return
  recorder.record(kind, array.buffer, array.byteOffset, array.byteOffset + array.byteLength, value)
}

class Watcher implements ProxyHandler<Uint8Array> {
  constructor(
    readonly elements: Uint8Array,
    readonly recorder: Recorder,
  ) {}

  get(elements: Uint8Array, name: string | symbol, watched: Uint8Array): unknown {
    const value: unknown = Reflect.get(elements, name)
    if (typeof value !== 'function' || name === 'constructor') {
      this.#element('read', name, value)
      return value
    }
    const call =
      (use: (given: unknown[]) => unknown) =>
      (...given: unknown[]) => {
        const result = use(given.map(unwatched))
        return result === elements ? watched : isWatchable(result) ? watch(result, this.recorder) : result
      }
    const text = name === Symbol.iterator ? 'values' : String(name)
    if (value === Reflect.get(TYPED_ARRAY, name)) {
      if (GENERIC.test(text)) return Reflect.get(Array.prototype, text) as unknown
      return call((given) => this.#bulk(text, value as Method, given))
    }
    if (!Object.hasOwn(Buffer.prototype as object, name) || BUFFER_NUMBERS.test(text)) return value
    return call((given) => this.#ofBuffer(text, value as Method, given))
  }

  set(elements: Uint8Array, name: string | symbol, value: unknown): boolean {
    this.#element('write', name, value)
    return Reflect.set(elements, name, value)
  }

  getOwnPropertyDescriptor(elements: Uint8Array, name: string | symbol): PropertyDescriptor | undefined {
    this.#element('read', name, Reflect.get(elements, name))
    return Reflect.getOwnPropertyDescriptor(elements, name)
  }

  defineProperty(elements: Uint8Array, name: string | symbol, descriptor: PropertyDescriptor): boolean {
    this.#element('write', name, descriptor.value)
    return Reflect.defineProperty(elements, name, descriptor)
  }

  #element(kind: 'read' | 'write', name: string | symbol, value: unknown): void {
    const { buffer, byteOffset, length, BYTES_PER_ELEMENT: size } = this.elements
    if (typeof name !== 'string' || !/^\d+$/.test(name) || Number(name) >= length) return
    const start = byteOffset + Number(name) * size
    this.recorder.record(kind, buffer, start, start + size, value)
  }

  #part(start?: unknown, end?: unknown): Uint8Array {
    return this.elements.subarray(start as number, end as number)
  }

  #bulk(name: string, method: Method, parts: unknown[]): unknown {
    const { elements, recorder } = this
    const result: unknown = Reflect.apply(method, elements, parts)
    if (name === 'set') {
      const [source, offset = 0] = parts as [Uint8Array, number?]
      report(recorder, 'read', source)
      report(recorder, 'write', this.#part(offset, offset + source.length))
    } else if (name === 'copyWithin') {
      const target = this.#part(parts[0])
      const source = this.#part(parts[1], parts[2]).subarray(0, target.length)
      report(recorder, 'read', source)
      report(recorder, 'write', target.subarray(0, source.length))
    } else if (name === 'fill') report(recorder, 'write', this.#part(parts[1], parts[2]))
    else if (name === 'slice') report(recorder, 'read', this.#part(...parts))
    else if (name !== 'subarray') report(recorder, name === 'sort' || name === 'reverse' ? 'write' : 'read', elements)
    return result
  }

  #ofBuffer(name: string, method: Method, parts: unknown[]): unknown {
    const { elements, recorder } = this
    const result: unknown = Reflect.apply(method, elements, parts)
    const [first, second, third] = parts.slice(1).map((part) => (typeof part === 'number' ? part : undefined))
    if (name === 'write') report(recorder, 'write', this.#part(first).subarray(0, result as number))
    else if (name === 'fill') report(recorder, 'write', this.#part(first, second))
    else if (name === 'toString') report(recorder, 'read', this.#part(first, second))
    // `plain-access.ts` reports what these do to their argument.
    else if (name === 'copy') report(recorder, 'read', this.#part(second, third).subarray(0, result as number))
    else if (name === 'compare' || name === 'equals') report(recorder, 'read', elements)
    else if (name !== 'subarray' && name !== 'slice') {
      recorder.refuse(`The checker does not follow Buffer's ${name} on shared memory. Use a Uint8Array.`)
    }
    if (name === 'fill') report(recorder, 'read', parts[0])
    return result
  }
}

export function watch(elements: Uint8Array, recorder: Recorder): Uint8Array {
  const watched = new Proxy(elements, new Watcher(elements, recorder))
  originals.set(watched, elements)
  return watched
}

/** A copy of a tree in which the typed arrays on shared memory are watched. */
export const watchAll = (tree: unknown, recorder: Recorder): unknown =>
  walk(tree, (value) => (isWatchable(value) ? watch(value, recorder) : undefined))

/** The reverse, for structured cloning. */
export const unwatchAll = (tree: unknown): unknown => walk(tree, (value) => originals.get(value))
