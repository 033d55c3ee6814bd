/**
 * The proxies through which a frozen value is read. Their targets are empty, and their handlers know what they stand for.
 * None keeps its parts, or a walk of all records would leave a proxy for each. So a part that is read twice is two objects.
 */

import { sameMemory } from '../backend/port.js'
import { fail } from '../support/errors.js'
import { ABSENT, type Document } from './document.js'
import * as format from './format.js'

/** The key under which a proxy gives its handler, also to another copy of the package. */
export const PART: unique symbol = /* @__PURE__ */ Symbol.for('portable-atomics.frozen-part')
const SHOWN = 100

type Name = string | symbol

function refuseChange(): never {
  return fail(
    'ERR_READ_ONLY',
    'A frozen value cannot be changed. Change a copy from thaw(), and freeze that.',
    TypeError,
  )
}

export abstract class Part implements ProxyHandler<object> {
  declare readonly document: Document
  declare readonly reference: number

  constructor(document: Document, reference: number) {
    this.document = document
    this.reference = reference
  }

  /** The reference of an element or a field, or ABSENT. */
  abstract find(name: string): number
  abstract ownKeys(): string[]
  abstract getPrototypeOf(): object

  get(_: object, name: Name, receiver: unknown): unknown {
    const found = typeof name === 'string' ? this.find(name) : ABSENT
    return found === ABSENT ? this.inherited(name, receiver) : viewOf(this.document, found)
  }

  inherited(name: Name, receiver: unknown): unknown {
    return name === PART ? this : Reflect.get(this.getPrototypeOf(), name, receiver)
  }

  has(_: object, name: Name): boolean {
    return (typeof name === 'string' && this.find(name) !== ABSENT) || name in this.getPrototypeOf()
  }

  getOwnPropertyDescriptor(_: object, name: Name): PropertyDescriptor | undefined {
    const found = typeof name === 'string' ? this.find(name) : ABSENT
    // A proxy may call only those fields fixed that its target has.
    return found === ABSENT
      ? undefined
      : { value: viewOf(this.document, found), writable: false, enumerable: true, configurable: true }
  }

  thaw(): unknown {
    return this.document.thaw(this.reference)
  }

  set(): never {
    return refuseChange()
  }
  defineProperty(): never {
    return refuseChange()
  }
  deleteProperty(): never {
    return refuseChange()
  }
  setPrototypeOf(): never {
    return refuseChange()
  }
  preventExtensions(): never {
    return refuseChange()
  }
}

class ObjectPart extends Part {
  find(name: string): number {
    return this.document.field(this.reference, name)
  }

  ownKeys(): string[] {
    return this.document.namesOf(this.reference) as string[]
  }

  getPrototypeOf(): object {
    return Object.prototype
  }
}

export const partOf = (value: unknown): Part | undefined =>
  typeof value === 'object' && value !== null ? (value as { [PART]?: Part })[PART] : undefined

/** -1 unless the name is an integer as `String` writes it. */
function indexIn(name: string): number {
  if (name === '' || name.length > 10 || (name.length > 1 && name.startsWith('0'))) return -1
  let index = 0
  for (let place = 0; place < name.length; place++) {
    const digit = name.charCodeAt(place) - 48
    if (digit < 0 || digit > 9) return -1
    index = 10 * index + digit
  }
  return index
}

class ArrayPart extends Part {
  get length(): number {
    return this.document.word(this.reference >>> format.TAG_BITS)
  }

  find(name: string): number {
    const [{ length }, index] = [this, indexIn(name)]
    return index >= 0 && index < length ? this.document.item(this.reference >>> format.TAG_BITS, index) : ABSENT
  }

  override inherited(name: Name, receiver: unknown): unknown {
    if (name === 'length') return this.length
    return name === 'indexOf' || name === 'lastIndexOf' || name === 'includes'
      ? this.#search(name)
      : super.inherited(name, receiver)
  }

  override getOwnPropertyDescriptor(target: object, name: Name): PropertyDescriptor | undefined {
    return name === 'length' ? { value: this.length, writable: true } : super.getOwnPropertyDescriptor(target, name)
  }

  ownKeys(): string[] {
    return [...Array.from({ length: this.length }, (_, index) => String(index)), 'length']
  }

  getPrototypeOf(): object {
    return Array.prototype as object
  }

  /** The method, on an array in which the element that is wanted is that very object. */
  #search(name: 'indexOf' | 'lastIndexOf' | 'includes'): unknown {
    const { document, reference } = this
    return function (this: unknown[], wanted: unknown, ...rest: [from?: number]): unknown {
      const part = partOf(wanted)
      // This throws for a released part, whose address may be another value's by now.
      part?.document.word(format.ROOT)
      if (part?.document.start !== document.start || !sameMemory(part.document.access.region, document.access.region))
        return (Array.prototype[name] as (...parts: unknown[]) => unknown).call(this, wanted, ...rest)
      const offset = reference >>> format.TAG_BITS
      return Array.from({ length: this.length }, (_, index) => document.item(offset, index))[name](
        part.reference,
        ...rest,
      )
    }
  }
}

/** What is logged in place of a part: one level of it. */
function shown(part: Part): unknown {
  try {
    const view = viewOf(part.document, part.reference) as object
    return Array.isArray(view) ? Object.assign(view.slice(0, SHOWN), { length: view.length }) : { ...view }
  } catch (error) {
    if ((error as { code?: unknown }).code === 'ERR_RELEASED') return 'frozen <released>'
    throw error
  }
}

/** An engine that logs a proxy asks its target how. Node and Deno call that method on the proxy, and Bun on the target. */
function targetsLike(Base: new () => object): new (part: Part) => object {
  return class FrozenPart extends Base {
    readonly #part: Part

    constructor(part: Part) {
      super()
      this.#part = part
    }

    [Symbol.for('nodejs.util.inspect.custom')](): unknown {
      return shown(partOf(this) ?? this.#part)
    }
  }
}

const ObjectTarget = /* @__PURE__ */ targetsLike(Object)
const ArrayTarget = /* @__PURE__ */ targetsLike(Array)

/** For a reference that has just been read. */
export function viewOf(document: Document, reference: number): unknown {
  const tag = reference & format.TAG
  if (tag < format.ARRAY) return document.scalar(reference)
  const part = tag === format.ARRAY ? new ArrayPart(document, reference) : new ObjectPart(document, reference)
  return new Proxy(tag === format.ARRAY ? new ArrayTarget(part) : new ObjectTarget(part), part)
}
