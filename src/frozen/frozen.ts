/** JSON data of any size that lives in an `Arc`, and is read in place. */

import type { LayoutLike, LayoutTypes } from '../atomic/layout-types.js'
import type { Frozen } from '../collections/snapshot.js'
import { BaseLayout } from '../layout/kinds/base.js'
import type { Description, Layout, Staging } from '../layout/layout.js'
import type { Access } from '../memory/access.js'
import type { Handle } from '../memory/handle.js'
import type { Revival } from '../memory/revival.js'
import { Encoder } from '../message/encoder.js'
import { isPlainObject } from '../support/arguments.js'
import { fail } from '../support/errors.js'
import { setOwn } from '../support/set-own.js'
import { Document } from './document.js'
import { MOST_BYTES, ROOT } from './format.js'
import { partOf, viewOf } from './views.js'
import { writeFrozen } from './writer.js'

const NAME = 'frozen'
const DESTINATION = { owner: 'A frozen value', limit: MOST_BYTES, advice: 'Split it among several Arcs.' }

/** The types of `frozen<Value>()`. */
export interface FrozenTypes<Value> extends LayoutTypes {
  /** An ordinary copy. */
  value: Value
  /** It cannot be assigned. */
  input: never
  /** The data, which may have frozen parts. */
  init: Value | Frozen<Value>
  /** The data in place. */
  view: Frozen<Value>
  /** The same. */
  readonlyView: Frozen<Value>
  /** The same, since it is never writable. */
  handle: Frozen<Value>
}

/** Writable at every depth. */
export type Thawed<Value> = Value extends object ? { -readonly [Key in keyof Value]: Thawed<Value[Key]> } : Value

/** One of a known size passes for any other in descriptions, as a slice does. */
class FrozenLayout extends BaseLayout {
  override readonly _length = this.byteLength

  constructor(byteLength: number) {
    super({ name: NAME, byteLength, byteAlignment: 8 })
  }

  readonly _get = (access: Access, at: number): unknown => {
    const document = new Document(access, at, this.byteLength)
    return viewOf(document, document.word(ROOT))
  }

  override _attach(access: Access, at: number): Handle {
    return this._get(access, at) as Handle
  }

  override _sized(length: number): Layout {
    return new FrozenLayout(length)
  }

  override _stage(value: unknown): Staging {
    return Encoder.encode({ encode: writeFrozen }, value, DESTINATION)
  }

  override _allocate(): never {
    return fail('ERR_INVALID_LAYOUT', 'Only an Arc can hold a frozen value. Use new Arc(frozen(), value).', TypeError)
  }

  override view(): never {
    return this._allocate()
  }

  _write(): never {
    return this._allocate()
  }

  _read(access: Access, at: number): unknown {
    const document = new Document(access, at, this.byteLength)
    return document.thaw(document.word(ROOT))
  }

  _describe(): Description {
    return [NAME, 0]
  }

  _revival(): Revival {
    return { layouts: { [NAME]: frozen } }
  }
}

/**
 * The layout of an `Arc` that holds JSON data. Every thread reads that in place, as ordinary read-only objects and arrays, and nothing is
 * decoded until it is read. Only the compiler checks `Value`.
 *
 * @example
 * ```ts
 * using index = new Arc(frozen<{ rows: { path: string }[] }>(), { rows: [{ path: 'a.ts' }] })
 * index.value.rows[0]?.path // 'a.ts'
 * ```
 */
export function frozen<Value = unknown>(): LayoutLike<FrozenTypes<Value>> {
  return new FrozenLayout(0) as never
}

/** `copies` has the containers that were met, so that a cycle ends. */
function copyOf(value: unknown, copies: Map<unknown, unknown>): unknown {
  const part = partOf(value)
  if (part) return part.thaw()
  if (copies.has(value)) return copies.get(value)
  function begin<Copy>(copy: Copy): Copy {
    copies.set(value, copy)
    return copy
  }
  if (Array.isArray(value)) {
    const items = begin<unknown[]>([])
    for (const item of value) items.push(copyOf(item, copies))
  } else if (value instanceof Map) {
    const map = begin(new Map())
    for (const [key, item] of value) map.set(copyOf(key, copies), copyOf(item, copies))
  } else if (value instanceof Set) {
    const set = begin(new Set())
    for (const item of value) set.add(copyOf(item, copies))
  } else if (isPlainObject(value)) {
    const fields = begin({})
    for (const [name, item] of Object.entries(value)) setOwn(fields, name, copyOf(item, copies))
  }
  return copies.get(value) ?? value
}

/**
 * An ordinary copy of a part of a frozen value, which outlasts its `Arc`. It also takes an array, a plain object, a `Map` or a `Set` that
 * has such parts, as the result of `filter` does.
 */
export function thaw<Value>(part: Value): Thawed<Value> {
  return copyOf(part, new Map()) as Thawed<Value>
}
