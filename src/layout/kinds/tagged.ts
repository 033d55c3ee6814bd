/** `option` and `union`. Of plain layouts they are as in C: a 32-bit tag that counts from 0, then a union of the variants. */

import type { LayoutLike } from '../../atomic/layout-types.js'
import type { Access } from '../../memory/access.js'
import { readerOf, writerOf, zeroBytes } from '../../memory/bytes.js'
import { alignUp } from '../../support/align.js'
import { isPlainObject } from '../../support/arguments.js'
import { fail, outOfRange, show, wrongType } from '../../support/errors.js'
import { type Deferred, type Description, Layout, type Reading, type Writing } from '../layout.js'
import type {
  Fields,
  InputOf,
  MessageFields,
  MessageLike,
  MessageType,
  ScalarTypes,
  UnionInput,
  UnionValue,
  ValueOf,
} from '../types.js'
import { BaseLayout } from './base.js'
import { NOTHING } from './container.js'
import { toPart } from './resolve.js'
import { nameOfPart, VariableType } from './variable.js'

const TAG_BYTES = 4

/** How a value of either kind is taken apart and put together. */
export interface Tagging {
  /** Each variant's part of a path, and its tag is its index. */
  readonly steps: readonly string[]
  tagOf(value: unknown, owner: string): number
  payloadOf(value: unknown): unknown
  join(tag: number, payload: unknown): unknown
}

/** Its first variant has no payload. */
const OPTION: Tagging = {
  steps: ['', ''],
  tagOf: (value) => (value === null || value === undefined ? 0 : 1),
  payloadOf: (value) => value,
  join: (tag, payload) => (tag === 0 ? null : payload),
}

function unionOf(kinds: readonly string[]): Tagging {
  const tags = new Map<unknown, number>(kinds.map((kind, tag) => [kind, tag]))
  return {
    steps: kinds.map((kind) => `.${kind}`),
    tagOf(value, owner) {
      if (typeof value !== 'object' || value === null) wrongType(owner, 'an object of { kind, value }', value)
      const { kind } = value as { kind?: unknown }
      const tag = tags.get(kind) ?? outOfRange(`${owner} has no kind ${show(kind)}. It has: ${kinds.join(', ')}.`)
      for (const key in value) {
        if (key !== 'kind' && key !== 'value') {
          fail('ERR_UNKNOWN_FIELD', `${owner} has only kind and value, and no ${show(key)}.`, TypeError)
        }
      }
      return tag
    },
    payloadOf: (value) => (value as { value?: unknown }).value,
    join: (tag, value) => ({ kind: kinds[tag], value }),
  }
}

/** The tagging and the variants that a description stands for. */
export function variantsOf([kind, kinds, ...parts]: Description): [Tagging, (Layout | Deferred)[]] {
  return kind === 'option' ? [OPTION, [NOTHING, ...parts]] : [unionOf(kinds as string[]), parts]
}

class TaggedLayout extends BaseLayout {
  readonly #tagging: Tagging
  readonly #variants: readonly Layout[]
  readonly #offset: number
  readonly _get = (access: Access, at: number): unknown => this._read(access, at, 'copy')

  constructor(
    name: string,
    readonly description: Description,
  ) {
    const [tagging, parts] = variantsOf(description) as [Tagging, Layout[]]
    const byteAlignment = parts.reduce((most, part) => Math.max(most, part.byteAlignment), TAG_BYTES)
    const longest = parts.reduce((most, part) => Math.max(most, part.byteLength), 0)
    super({ name, byteLength: alignUp(byteAlignment + longest, byteAlignment), byteAlignment, parts, scalar: true })
    this.#tagging = tagging
    this.#variants = parts
    this.#offset = byteAlignment
  }

  _write(access: Access, at: number, value: unknown, owner: string, writing: Writing): void {
    const tagging = this.#tagging
    const tag = tagging.tagOf(value, owner)
    const variant = this.#variants[tag] as Layout
    const payload = tagging.payloadOf(value)
    const start = at + this.#offset
    // A message's draft holds what was sent before.
    zeroBytes(access, at, this.byteLength)
    writerOf(access, owner).setUint32(at, tag, true)
    if (payload === undefined && writing === 'partial') return
    variant._write(access, start, payload, owner + (tagging.steps[tag] as string), writing)
  }

  _read(access: Access, at: number, reading: Reading): unknown {
    const tag = readerOf(access, this._name).getUint32(at, true)
    const variant = this.#variants[tag] ?? outOfRange(`${this._name} holds the tag ${tag}, which is none of its own.`)
    return this.#tagging.join(tag, variant._read(access, at + this.#offset, reading))
  }

  _describe(): Description {
    return this.description
  }
}

function tagged(name: string, description: Description): never {
  const fixed = description.slice(2).every((part) => part instanceof Layout && part._plain && !part._owning)
  return (fixed ? new TaggedLayout(name, description) : new VariableType(name, description)) as never
}

/** A value or `null`. `undefined`, or a field that is left out, becomes `null`. In place it is read and assigned whole. */
export function option<L extends LayoutLike>(
  type: L,
): Layout<ScalarTypes<ValueOf<L> | null, InputOf<L> | null | undefined>>
/** Of a message type, it is a message type too. */
export function option<T extends MessageLike>(type: T): MessageType<ValueOf<T> | null, InputOf<T> | null | undefined>
export function option(type: unknown): unknown {
  const part = toPart(type, 'option')
  return tagged(`option<${nameOfPart(part)}>`, ['option', 0, part])
}

/**
 * One of several named variants, as `{ kind, value }`. In place it is read and assigned whole, and starts as the first.
 *
 * @example
 * ```ts
 * const Reply = union({ done: f64, failed: string })
 * const [sender, receiver] = channel(Reply, 8)
 * sender.send({ kind: 'failed', value: 'no such file' })
 * receiver.recv()?.kind // 'failed'
 * ```
 */
export function union<V extends Fields>(variants: V): Layout<ScalarTypes<UnionValue<V>, UnionInput<V>>>
/** With a message type among its variants, it is a message type too. */
export function union<V extends MessageFields>(variants: V): MessageType<UnionValue<V>, UnionInput<V>>
export function union(variants: unknown): unknown {
  if (!isPlainObject(variants)) wrongType('union', 'an object of variants', variants)
  const entries = Object.entries(variants as object)
  if (entries.length === 0) fail('ERR_INVALID_LAYOUT', 'A union needs at least one variant.', TypeError)
  return unionFrom(entries)
}

/** @internal */
export function unionFrom(entries: readonly (readonly [kind: string, type: unknown])[]): never {
  const kinds = entries.map(([kind]) => kind)
  return tagged('union', ['union', kinds, ...entries.map(([kind, type]) => toPart(type, `union.${kind}`))])
}
