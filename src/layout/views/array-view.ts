import type { Access } from '../../memory/access.js'
import { copyBytes, elementsOf } from '../../memory/bytes.js'
import { giveBack, stage, takeZeroed } from '../../memory/scratch.js'
import { badIndex, checkInteger } from '../../support/arguments.js'
import { fail, outOfRange, wrongType } from '../../support/errors.js'
import type { Inspect } from '../../support/inspectable.js'
import { refuseBrackets } from '../../support/traps.js'
import { sameLayout } from '../identity/description.js'
import type { Layout } from '../layout.js'
import { elementsClassOf, isElements, writeElements } from '../values/elements.js'
import { lengthOf } from '../values/length.js'
import { checkLive, LocatedView } from './view.js'

export type ArrayViewClass = new (access: Access, at: number, length: number, owner: string) => AnyArrayView

const SHOWN = 100

export abstract class AnyArrayView extends LocatedView {
  static readonly _trapped: object = /* @__PURE__ */ refuseBrackets(
    this,
    (view: { _owner?: string }) => view._owner ?? 'An array view',
    'get',
    'set',
  )
  declare readonly _length: number
  declare readonly _owner: string

  constructor(access: Access, at: number, length: number, owner: string) {
    super(access, at)
    this._length = length
    this._owner = owner
  }

  abstract get(index: number): unknown
  abstract _offsetOf(index: number): number
  abstract _element(): Layout

  get length(): number {
    checkLive(this._access)
    return this._length
  }

  slice(start = 0, end = this._length): AnyArrayView {
    const { _access: access, _length: length, _owner: owner } = this
    checkLive(access)
    checkInteger(start, 0, length, owner, 'a start', 'ERR_OUT_OF_BOUNDS')
    checkInteger(end, start, length, owner, 'an end', 'ERR_OUT_OF_BOUNDS')
    return new (this.constructor as ArrayViewClass)(
      access,
      this._at + start * this._element().byteLength,
      end - start,
      owner,
    )
  }

  copyFrom(source: unknown, offset = 0): void {
    const { _access: access, _owner: owner } = this
    const element = this._plainElement()
    const count = lengthOf(source, owner)
    checkFit(count, offset, this._length, owner)
    const at = this._at + offset * element.byteLength
    const size = count * element.byteLength
    const Class = elementsClassOf(element)
    if (source instanceof AnyArrayView && sameLayout(source._element(), element)) {
      const bytes = elementsOf(Uint8Array, source._access, source._at, size, false, source._owner)
      elementsOf(Uint8Array, access, at, size, true, owner).set(bytes)
    } else if (Class && isElements(source, Class)) writeElements(element, access, at, source, count, owner, 'whole')
    else stage(access, at, size, owner, (scratch) => writeElements(element, scratch, 0, source, count, owner, 'whole'))
  }

  copyTo(target: unknown, offset = 0): void {
    const { _access: access, _length: length, _owner: owner } = this
    const Class = elementsClassOf(this._element())
    if (Array.isArray(target)) {
      checkInteger(offset, 0, target.length, owner, 'an offset', 'ERR_OUT_OF_BOUNDS')
      for (const [index, value] of this.toArray().entries()) target[offset + index] = value
    } else if (Class && isElements(target, Class)) {
      checkFit(length, offset, target.length, owner)
      target.set(elementsOf(Class, access, this._at, length, false, owner), offset)
    } else wrongType(owner, `an array${Class ? ` or a ${Class.name}` : ''} to copy into`, target)
  }

  fill(value: unknown): this {
    const { _access: access, _at: at, _owner: owner } = this
    const element = this._plainElement()
    const stride = element.byteLength
    const size = stride * this._length
    const scratch = takeZeroed(stride)
    element._write(scratch.region, 0, value, owner, 'whole')
    copyBytes(scratch.region, 0, access, at, Math.min(stride, size), owner)
    giveBack(scratch)
    for (let done = stride; done < size; done *= 2) {
      copyBytes(access, at, access, at + done, Math.min(done, size - done), owner)
    }
    return this
  }

  toArray(): unknown[] {
    checkLive(this._access)
    return this._layout()._read(this._access, this._at, 'copy') as unknown[]
  }

  unsafeTypedArray(): unknown {
    const element = this._element()
    const Class = elementsClassOf(element)
    if (!Class) fail('ERR_INVALID_TYPE', `No typed array here holds ${element._name}. Use get and set.`, TypeError)
    return elementsOf(Class, this._access, this._at, this._length, false, this._owner)
  }

  *[Symbol.iterator](): Iterator<unknown> {
    for (let index = 0; index < this.length; index++) yield this.get(index)
  }

  _plainElement(): Layout {
    const element = this._element()
    const cause = `${this._owner} holds atomics, locks or references, which cannot be copied in`
    return element._plain ? element : fail('ERR_READ_ONLY', `${cause}. Change each element.`, TypeError)
  }

  override _reader(): string {
    return 'get(index)'
  }

  _inspect(inspect: Inspect): string {
    const shown = Array.from({ length: Math.min(this.length, SHOWN) }, (_, index) => this.get(index))
    return `${this._layout()._name} ${inspect(shown)}${this._length > SHOWN ? ` and ${this._length - SHOWN} more` : ''}`
  }

  /** @internal */
  _title(): string {
    return 'ArrayView'
  }
}

function checkFit(count: number, offset: number, room: number, owner: string): void {
  if (checkInteger(offset, 0, room, owner, 'an offset', 'ERR_OUT_OF_BOUNDS') + count > room) {
    outOfRange(`${owner} cannot copy ${count} elements to index ${offset} of ${room}.`, 'ERR_OUT_OF_BOUNDS')
  }
}

/** A class per element layout, so that `get` and `set` know their element once they are inlined. */
export function makeArrayViewClass(element: Layout, layoutFor: (length: number) => Layout): ArrayViewClass {
  const { _get: get, _set: set, byteLength: stride } = element
  return class ArrayView extends AnyArrayView {
    get(index: number): unknown {
      if (!this._access.reader) this._access.reach(false, this._owner)
      return get(this._access, this._offsetOf(index), this._owner)
    }
    set(index: number, value: unknown): void {
      set(this._access, this._offsetOf(index), value, this._owner)
    }
    _offsetOf(index: number): number {
      return typeof index === 'number' && index >>> 0 === index && index < this._length
        ? this._at + index * stride
        : badIndex(index, this._length, this._owner)
    }
    _element(): Layout {
      return element
    }
    _layout(): Layout {
      return layoutFor(this._length)
    }
  }
}
