import type { Access } from '../../memory/access.js'
import { mayCompile } from '../../platform/code-generation.js'
import { alignUp } from '../../support/align.js'
import { checkFunction, checkOptions } from '../../support/arguments.js'
import { fail, show, wrongType } from '../../support/errors.js'
import { refuseForeign, wrongClass } from '../../support/foreign.js'
import { MOST_COMPILED_FIELDS, sharedAmongEqual, type Source } from '../compile/source.js'
import { type CompiledStruct, structSource } from '../compile/struct-source.js'
import { type Entries, registerDestructor } from '../identity/destructors.js'
import {
  type Code,
  type Description,
  type Destructor,
  type Getter,
  type Layout,
  type Reading,
  refuseVariable,
  type Writing,
} from '../layout.js'
import type {
  FieldInputs,
  Fields,
  MessageFields,
  MessageLike,
  MessageType,
  StructTypes,
  StructView,
  ValueOf,
} from '../types.js'
import { completeStructView, type Field, isReserved, makeStructViewClass, unknownField } from '../views/struct-view.js'
import { LocatedView, View } from '../views/view.js'
import { BaseLayout } from './base.js'
import { toType } from './resolve.js'

/** Options of a struct. */
export interface StructOptions<F extends Fields = Fields> {
  /** Names the struct in messages, and its destructor between threads. */
  name?: string | undefined
  /**
   * The destructor, for a struct in an `Arc`. It runs once, on the thread that releases last, before the struct's own
   * `Arc` and `Weak` fields are released. Each thread that revives such a value must have defined the same struct.
   */
  drop?: ((view: StructView<F>) => void) | undefined
}

/** The layout that `struct` makes. */
export class StructLayout<F extends Fields> extends BaseLayout<StructTypes<F>> {
  readonly #fields: readonly Field[]
  readonly #byName: ReadonlyMap<string, Field>
  #code: Code | undefined

  /** @internal */
  constructor(name: string, entries: Entries, destructor: Destructor | undefined) {
    let end = 0
    let byteAlignment = 1
    const fields = entries.map(([fieldName, layout]) => {
      const offset = alignUp(end, layout.byteAlignment)
      end = offset + layout.byteLength
      byteAlignment = Math.max(byteAlignment, layout.byteAlignment)
      return { name: checkFieldName(fieldName, name), layout, offset }
    })
    const parts = fields.map(({ layout }) => layout)
    super({ name, byteLength: alignUp(end, byteAlignment), byteAlignment, parts, destructor })
    this.#fields = fields
    this.#byName = new Map(fields.map((field) => [field.name, field]))
  }

  /** How many bytes into the struct a field starts. */
  offsetOf(field: keyof F & string): number {
    return this._field(field).offset
  }

  /** @internal */
  _field(name: string, owner = this._name): Field {
    return this.#byName.get(name) ?? unknownField(owner, name, this.#fields)
  }

  /** @internal */
  get _get(): Getter {
    return this._code().get
  }

  /** @internal */
  override _code(): Code {
    this.#code ??=
      mayCompile() && this.#fields.length <= MOST_COMPILED_FIELDS
        ? sharedAmongEqual('struct', this, () => this.#compile())
        : this.#interpret()
    return this.#code
  }

  /** The text that it is compiled from. @internal */
  _source(): Source {
    return structSource(this._name, this.#fields, (value, owner) => this._checkValue(value, owner))
  }

  /** @internal */
  _write(access: Access, at: number, value: unknown, owner: string, writing: Writing): void {
    if (writing === 'json') this.#writeFields(access, at, value, owner, writing)
    else this._code().write(access, at, value, owner, writing)
  }

  /** @internal */
  _read(access: Access, at: number, reading: Reading): unknown {
    return reading === 'json' ? this.#readFields(access, at, reading) : this._code().read(access, at, reading)
  }

  #compile(): Code {
    const { View: Class, accessors, get, read, write } = this._source().run() as CompiledStruct
    completeStructView(Class, accessors, this, this.#fields)
    return { get, read, write }
  }

  #interpret(): Code {
    const Class = makeStructViewClass(this, this.#fields)
    return {
      get: (access, at) => new Class(access, at),
      read: this.#readFields.bind(this),
      write: this.#writeFields.bind(this),
    }
  }

  /** Throws for what is no object of these fields. @internal */
  _checkValue(value: unknown, owner: string): void {
    if (isLiteral(value) && hasKeysInOrder(value, this.#fields)) return
    if (!isRecord(value)) wrongClass(owner, 'an object of fields', value)
    // A view lists its fields on its prototype, and its own properties are no data.
    for (const name of Object.keys(value instanceof View ? (Object.getPrototypeOf(value) as object) : value)) {
      if (this.#byName.has(name)) continue
      refuseForeign(owner, value)
      unknownField(owner, name, this.#fields)
    }
  }

  #writeFields(access: Access, at: number, value: unknown, owner: string, writing: Writing): void {
    this._checkValue(value, owner)
    for (const { name, layout, offset } of this.#fields) {
      const item = (value as Record<string, unknown>)[name]
      if (item !== undefined || writing === 'whole')
        layout._write(access, at + offset, item, `${owner}.${name}`, writing)
    }
  }

  #readFields(access: Access, at: number, reading: Reading): object {
    const value: Record<string, unknown> = {}
    for (const { name, layout, offset } of this.#fields) value[name] = layout._read(access, at + offset, reading)
    return value
  }

  /** @internal */
  override _each(visit: (part: Layout, offset: number) => void): void {
    for (const { layout, offset } of this.#fields) visit(layout, offset)
  }

  /** @internal */
  _describe(): Description {
    const parameters = { name: this._name, fields: this.#fields.map(({ name }) => name), drop: !!this._destructor }
    return ['struct', parameters, ...this.#fields.map(({ layout }) => layout)]
  }
}

function isLiteral(value: unknown): value is object {
  return typeof value === 'object' && value?.constructor === Object && !(Symbol.toStringTag in value)
}

/** The usual case, which takes no look-up. */
function hasKeysInOrder(value: object, fields: readonly Field[]): boolean {
  let index = 0
  for (const key in value) {
    if (key !== fields[index]?.name) return false
    index++
  }
  return true
}

/** Not a promise, a date or a cell, which have no fields and would pass for all zeros. */
function isRecord(value: unknown): value is object {
  if (value instanceof View) return !(value instanceof LocatedView)
  return Object.prototype.toString.call(value) === '[object Object]'
}

function refuseName(name: unknown, owner: string, cause: string): never {
  return fail('ERR_INVALID_LAYOUT', `${owner} cannot have a field named ${show(name)}: ${cause}. Rename it.`, TypeError)
}

function checkFieldName(name: string, owner: string): string {
  if (isReserved(name)) refuseName(name, owner, 'views use that name themselves')
  if (/^(0|[1-9]\d*)$/.test(name)) refuseName(name, owner, 'JavaScript reorders numeric keys')
  return name
}

/**
 * Named fields in the order given, at the offsets that a C compiler would choose.
 *
 * @throws TypeError for a field name that views need themselves, such as `__proto__` or `toJSON`.
 * @example
 * ```ts
 * const Particle = struct({ id: u32, position: array(f32, 3), hits: AtomicU32 })
 * Particle.create({ id: 7 }).hits.add(1)
 * ```
 */
export function struct<F extends Fields>(fields: F, options?: StructOptions<NoInfer<F>>): StructLayout<F>
/** With a message type among its fields, a struct is a message type too. */
export function struct<
  F extends Readonly<Record<string, MessageLike | 'for a lock, a cell or an Arc, write Mutex.of(layout) and so on'>>,
>(
  fields: F,
  options?: Pick<StructOptions, 'name'>,
): MessageType<
  { -readonly [K in keyof F]: ValueOf<Extract<F[K], MessageLike>> },
  FieldInputs<Extract<F, MessageFields>>
>
/** As the first. It comes last too, which is where `ReturnType` looks. */
export function struct<F extends Fields>(fields: F, options?: StructOptions<NoInfer<F>>): StructLayout<F>
export function struct(fields: object, options?: StructOptions): unknown {
  const { name = 'struct', drop } = checkOptions(options, ['name', 'drop'], 'struct')
  if (drop !== undefined) checkFunction(drop, 'struct')
  if (drop && !options?.name) wrongType('A struct with drop', 'a name, by which other threads find it', options?.name)
  if (typeof name !== 'string') wrongType('struct', 'a string as name', name)
  const given: unknown = fields
  if (typeof given !== 'object' || given === null || given instanceof Map)
    wrongType('struct', 'an object of fields', given)
  // In an object literal, `__proto__: u32` sets the prototype and makes no property.
  const prototype: unknown = Object.getPrototypeOf(fields)
  if ('byteAlignment' in Object(prototype)) checkFieldName('__proto__', name)
  for (const symbol of Object.getOwnPropertySymbols(fields)) refuseName(symbol, name, 'a symbol cannot cross threads')
  const entries = Object.entries(fields).map(([key, like]) => [key, toType(like, `${name}.${key}`)] as const)
  const layout = new StructLayout(name, entries, drop)
  if (drop && layout._variable) refuseVariable(layout, 'A struct with drop')
  if (drop) registerDestructor(name, entries, drop)
  return layout
}
