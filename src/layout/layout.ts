/** What every layout has. A layout describes bytes; a view is a layout at a place. */

import type { LayoutLike, LayoutTypes } from '../atomic/layout-types.js'
import type { Access, Place } from '../memory/access.js'
import { copyBytes } from '../memory/bytes.js'
import type { Handle } from '../memory/handle.js'
import { allocate } from '../memory/pool/pool.js'
import type { Memory, Region } from '../memory/region.js'
import { stage } from '../memory/scratch.js'
import { fail, outOfRange } from '../support/errors.js'
import { omitFromJson } from '../support/unlisted.js'

export const MOST_BYTES = 0x7fffffff
export const MOST_DEPTH = 64

/** How a value is written: with every part; with zero for the parts left out; or likewise from the output of `toJSON`. */
export type Writing = 'whole' | 'partial' | 'json'
/** How it is read: as a copy; as JSON; or by its only owner, who takes over what it owns. */
export type Reading = 'copy' | 'json' | 'take'

/** A layout that is not known until it is first needed. */
export interface Deferred {
  _resolve(): Layout
}

/** A layout's entry in a parcel: see `identity/description.ts`. */
export type Description = readonly [kind: string, parameters: unknown, ...parts: (Layout | Deferred)[]]

export type Destructor = (view: never) => void

export type Getter = (access: Access, at: number, owner: string) => unknown
export type Setter = (access: Access, at: number, value: unknown, owner: string) => void

/** A layout's `_get`, `_read` and `_write` as plain functions, for callers that keep them. They do not serve for JSON. */
export interface Code {
  readonly get: Getter
  readonly read: (access: Access, at: number, reading: Reading) => unknown
  readonly write: (access: Access, at: number, value: unknown, owner: string, writing: Writing) => void
}

/** All that there is to a boolean or a number. */
export interface NumberAccess {
  readonly hold: (value: unknown, owner: string) => unknown
  readonly load: (data: DataView, at: number) => unknown
  readonly store: (data: DataView, at: number, held: never) => void
}

/** A value that has been checked and put together in private bytes. It must be finished. */
export interface Staging {
  readonly size: number
  copyTo(target: Region, at: number): void
  finish(kept: boolean): void
}

export interface Traits {
  /** For messages. */
  readonly name: string
  readonly byteLength: number
  readonly byteAlignment: number
  /** The layouts directly inside. */
  readonly parts?: readonly Layout[]
  /** It has atomics or locks of its own, so its bytes cannot simply be copied. */
  readonly synchronised?: boolean
  /** It is itself a counted reference. */
  readonly counted?: boolean
  readonly destructor?: Destructor | undefined
  /** A field of it gives a value rather than a view. */
  readonly scalar?: boolean
  /** Its values differ in size, so it has no bytes of its own. */
  readonly variable?: boolean
}

/** A description of typed data in memory, with the size and alignment that a C compiler gives it. */
export abstract class Layout<Types extends LayoutTypes = LayoutTypes> implements LayoutLike<Types> {
  /** Carries the types; never present. */
  declare readonly '~types': Types
  /** The bytes that one value takes, padding included. */
  readonly byteLength: number
  /** What the byte offset of a value must be a multiple of. */
  readonly byteAlignment: number

  /** @internal */
  readonly _name: string
  /** Its bytes are all there is to it. @internal */
  readonly _plain: boolean
  /** It has `Arc` or `Weak` fields. @internal */
  readonly _counted: boolean
  /** It has those, or a destructor. @internal */
  readonly _owning: boolean
  /** It, or a struct in it, has a destructor. @internal */
  readonly _destructs: boolean
  /** @internal */
  readonly _destructor: Destructor | undefined
  /** @internal */
  readonly _scalar: boolean
  /** It is a message type, or has one inside. @internal */
  readonly _variable: boolean
  /** @internal */
  readonly _depth: number
  /** @internal */
  declare readonly _number?: NumberAccess

  /**
   * What a field of this layout gives. Hot ones are closures, so that an engine that inlines one knows what it captured.
   * @internal
   */
  abstract readonly _get: Getter

  /** Assigns to a field: all of the value, or after an error nothing. @internal */
  readonly _set: Setter = (access, at, value, owner) => {
    if (!this._plain) {
      fail(
        'ERR_READ_ONLY',
        `${owner} holds atomics, locks or references, so it cannot be assigned. Change its parts.`,
        TypeError,
      )
    }
    stage(access, at, this.byteLength, owner, (scratch) => this._write(scratch, 0, value, owner, 'whole'))
  }

  /** @internal */
  constructor({
    name,
    byteLength,
    byteAlignment,
    parts = [],
    synchronised,
    counted,
    destructor,
    scalar,
    variable,
  }: Traits) {
    omitFromJson(this)
    this.byteLength = byteLength
    this.byteAlignment = byteAlignment
    this._name = name
    this._counted = counted === true || parts.some((part) => part._counted)
    this._destructor = destructor
    this._destructs = !!destructor || (!counted && parts.some((part) => part._destructs))
    this._owning = this._counted || this._destructs
    this._variable = variable === true || parts.some((part) => part._variable)
    this._plain = !synchronised && !this._variable && !this._counted && parts.every((part) => part._plain)
    this._scalar = scalar === true
    this._depth = parts.reduce((deepest, part) => Math.max(deepest, part._depth + 1), 0)
    if (byteLength > MOST_BYTES) {
      outOfRange(
        `${name} would take ${byteLength} bytes, and the limit is ${MOST_BYTES}. Split it.`,
        'ERR_LAYOUT_LIMIT',
      )
    }
    if (this._depth > MOST_DEPTH) {
      outOfRange(`A layout nests more than ${MOST_DEPTH} deep, which is the limit. Flatten it.`, 'ERR_LAYOUT_LIMIT')
    }
  }

  /** Makes a value in shared memory. It needs no freeing. Parts that `value` leaves out are zero. */
  abstract create(value?: Types['init']): Types['handle']

  /**
   * Attaches to a value in your own memory, and leaves its bytes as they are.
   * @throws RangeError if the offset is misaligned or the value does not fit.
   */
  abstract view(memory: Memory, byteOffset?: number): Types['handle']

  /** Makes a new value from what `JSON.stringify` wrote for a view. */
  abstract fromJSON(json: unknown): Types['handle']

  /** Copies the data out of a view of this layout, part by part. */
  abstract read(view: Types['readonlyView'] | Types['handle']): Types['value']

  /** Replaces all the data in a view of this layout. After an error, nothing has changed. */
  abstract write(view: Types['handle'], value: Types['input']): void

  /** A struct or an array is compiled by the first call, if this thread compiles. @internal */
  _code(): Code {
    return { get: this._get, read: this._read.bind(this), write: this._write.bind(this) }
  }

  /** For a `slice`: the layout of one of this length. @internal */
  _sized?(length: number): Layout
  /** For one whose length is its bytes, and is known only once its value has been written. @internal */
  _stage?(value: unknown): Staging
  /** And its own length. @internal */
  declare readonly _length?: number

  /** What `padded` was given. @internal */
  _unpadded?(): Layout

  /** @internal */
  _allocate(value: unknown, writing: Writing = 'partial'): Place {
    if (this._variable) refuseVariable(this)
    if (this._owning) refuseOwning(this)
    const place = allocate(this.byteLength)
    if (value !== undefined) this._write(place.access, place.byteOffset, value, this._name, writing)
    return place
  }

  /** What `create` and `view` give for a place. @internal */
  abstract _attach(access: Access, at: number): Handle

  /** Writes to zeroed bytes that no other thread can see yet. An error may leave some of them written. @internal */
  abstract _write(access: Access, at: number, value: unknown, owner: string, writing: Writing): void

  /** @internal */
  abstract _read(access: Access, at: number, reading: Reading): unknown

  /** Its entry in a parcel. @internal */
  abstract _describe(): Description

  /** Calls `visit` with each part directly inside, and its offset. @internal */
  _each?(visit: (part: Layout, offset: number) => void): void

  /** Gives up the count that a reference field holds. @internal */
  _disown?(access: Access, at: number): void

  /** Clones a value into zeroed bytes that no other thread can see yet. @internal */
  _copy(from: Access, fromAt: number, to: Access, toAt: number): void {
    if (this._plain) copyBytes(from, fromAt, to, toAt, this.byteLength, this._name)
    else this._each?.((part, offset) => part._copy(from, fromAt + offset, to, toAt + offset))
  }

  /** @internal */
  abstract _asData(): [kind: string, details: unknown]
}

export const unpadded = (layout: Layout): Layout => layout._unpadded?.() ?? layout

export function refuseOwning(layout: Layout): never {
  const cause = `${layout._name} has a destructor, or Arc or Weak fields, and nothing here would release them`
  return fail('ERR_INVALID_LAYOUT', `${cause}. Put it in an Arc.`, TypeError)
}

export function refuseVariable(layout: Layout, owner = 'A view'): never {
  const cause = `${owner} needs a layout of fixed size, and ${layout._name} is a message type, which can only be copied`
  return fail(
    'ERR_INVALID_LAYOUT',
    `${cause}. In place, use utf8(n), bytes(n), array(element, n) or an Arc of a slice.`,
    TypeError,
  )
}
