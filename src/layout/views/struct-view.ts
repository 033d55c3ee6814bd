/** The class of a struct's views. Each field is an accessor, made here of closures unless it comes from generated code. */

import type { Access } from '../../memory/access.js'
import { UNCLONEABLE } from '../../memory/handle.js'
import { NEEDS_FIELDS } from '../../platform/engine.js'
import { fail, show } from '../../support/errors.js'
import type { Inspect } from '../../support/inspectable.js'
import { keepTag } from '../../support/traps.js'
import type { Layout } from '../layout.js'
import { viewClassWithFields } from './declared-fields.js'
import { View } from './view.js'

export interface Field {
  readonly name: string
  readonly layout: Layout
  readonly offset: number
}

export type StructViewClass = new (access: Access, at: number) => View

export type Accessor = Pick<PropertyDescriptor, 'get' | 'set'>

abstract class AnyStructView extends View {
  /** The views of the fields that are no scalars, each made when first asked for. */
  declare _parts: unknown[] | undefined

  override _reader(): string {
    return 'one of its fields'
  }

  /** @internal */
  _title(): string {
    return 'StructView'
  }
}

/** Members that came after structs could have fields of these names. Such a field hides one, and harms only printing. */
const FREE_NAMES = ['_title', '_comparable', '__v_skip']
const OWN_PROPERTIES = ['_access', '_at', '_handle', '_parts']

export function unknownField(owner: string, name: unknown, fields: readonly Field[]): never {
  const names = fields.map((field) => field.name).join(', ')
  return fail('ERR_UNKNOWN_FIELD', `${owner} has no field ${show(name)}. It has: ${names}.`, TypeError)
}

/** Whether a view needs the name for itself. */
export function isReserved(name: string): boolean {
  return (
    (name in AnyStructView.prototype && !FREE_NAMES.includes(name)) ||
    OWN_PROPERTIES.includes(name) ||
    name === '_layout' ||
    name === '_inspect'
  )
}

function accessor({ layout, offset }: Field, index: number, owner: string): Accessor {
  const { _get: get, _set: set } = layout
  function getScalar(this: AnyStructView): unknown {
    return get(this._access, this._at + offset, owner)
  }
  function makeView(view: AnyStructView): unknown {
    view._parts ??= []
    view._parts[index] = get(view._access, view._at + offset, owner)
    return view._parts[index]
  }
  function getView(this: AnyStructView): unknown {
    if (!this._access.reader) this._access.reach(false, owner)
    return this._parts?.[index] ?? makeView(this)
  }
  function setField(this: AnyStructView, value: unknown): void {
    set(this._access, this._at + offset, value, owner)
  }
  return { get: layout._scalar ? getScalar : getView, set: setField }
}

export function makeStructViewClass(layout: Layout, fields: readonly Field[]): StructViewClass {
  const nested = fields.some((field) => !field.layout._scalar)
  class StructView {
    declare _access: Access
    declare _at: number
    declare _handle: symbol
    declare _parts: undefined

    constructor(access: Access, at: number) {
      this._access = access
      this._at = at
      this._handle = UNCLONEABLE
      if (nested) this._parts = undefined
    }
  }
  const Class = (NEEDS_FIELDS ? viewClassWithFields() : StructView) as StructViewClass
  let views = 0
  const accessors = fields.map((field) =>
    accessor(field, field.layout._scalar ? 0 : views++, `${layout._name}.${field.name}`),
  )
  completeStructView(Class, accessors, layout, fields)
  return Class
}

/** Makes an `AnyStructView` of a class that has only a constructor. It goes by the prototype: a chain of constructors is slow. */
export function completeStructView(
  Class: StructViewClass,
  accessors: readonly Accessor[],
  layout: Layout,
  fields: readonly Field[],
): void {
  const prototype = Class.prototype as object
  function inspectFields(this: Record<string, unknown>, inspect: Inspect): string {
    return `${layout._name} ${inspect(Object.fromEntries(fields.map(({ name }) => [name, this[name]])))}`
  }
  Object.defineProperties(prototype, { _layout: { value: () => layout }, _inspect: { value: inspectFields } })
  fields.forEach(({ name }, index) => Object.defineProperty(prototype, name, { ...accessors[index], enumerable: true }))
  for (const name of OWN_PROPERTIES) Object.defineProperty(prototype, name, { writable: true })
  // Only an assignment to a name that is no field gets this far up the chain, so the check costs the others nothing.
  const misspelt = new Proxy(Object.create(AnyStructView.prototype) as object, {
    set: (_, name) => unknownField(layout._name, name, fields),
  })
  keepTag(prototype)
  Object.setPrototypeOf(prototype, misspelt)
}
