/** The text for a struct. */

import { UNCLONEABLE } from '../../memory/handle.js'
import type { Code } from '../layout.js'
import type { Accessor, Field, StructViewClass } from '../views/struct-view.js'
import { checkFields, getPart, readPart, setPart, writePart } from './parts.js'
import { declareFields, lines, quote, Source } from './source.js'

export interface CompiledStruct extends Code {
  readonly View: StructViewClass
  readonly accessors: readonly Accessor[]
}

/** A view of a field that is no scalar is made once. */
function getField(source: Source, { layout, offset }: Field, slot: number, owner: string): string[] {
  const part = getPart(source, layout, `this._at + ${offset}`, owner)
  if (layout._scalar) return [`return ${part}`]
  return [`if (!access.reader) access.reach()`, `return (this._parts ??= makeParts())[${slot}] ??= ${part}`]
}

function accessor(source: Source, field: Field, slot: number, owner: string): string {
  return `{
      get() {
        const access = this._access
        ${lines(getField(source, field, slot, owner), 4)}
      },
      set(value) {
        const access = this._access
        ${lines(setPart(source, field.layout, `this._at + ${field.offset}`, owner), 4)}
      },
    },`
}

const readField = (source: Source, { name, layout, offset }: Field): string =>
  `${quote(name)}: ${readPart(source, layout, `at + ${offset}`)},`

const writeField = (source: Source, { name, layout, offset }: Field): string[] => [
  `item = value[${quote(name)}]`,
  ...writePart(source, layout, `at + ${offset}`, `owner + ${quote(`.${name}`)}`),
]

/** Its result is a `CompiledStruct`. `check` throws for a value that is no object of these fields. */
export function structSource(
  name: string,
  fields: readonly Field[],
  check: (value: unknown, owner: string) => void,
): Source {
  const nested = fields.filter((field) => !field.layout._scalar)
  return new Source((source) => {
    const accessors = fields.map((field) =>
      accessor(source, field, nested.indexOf(field), quote(`${name}.${field.name}`)),
    )
    const reads = fields.map((field) => readField(source, field))
    const writes = fields.flatMap((field) => writeField(source, field))
    return `${checkFields(
      source,
      fields.map((field) => field.name),
      check,
    )}
const makeParts = () => [${nested.map(() => 'undefined').join(', ')}]
class StructView {
  ${declareFields(['_access', '_at', '_handle', ...(nested.length > 0 ? ['_parts'] : [])])}
  constructor(access, at) {
    this._access = access
    this._at = at
    this._handle = ${source.bind('uncloneable', UNCLONEABLE)}
    ${nested.length > 0 ? 'this._parts = undefined' : ''}
  }
}
return {
  View: StructView,
  accessors: [
    ${lines(accessors, 2)}
  ],
  get: (access, at) => new StructView(access, at),
  read: (access, at, reading) => ({
    ${lines(reads, 2)}
  }),
  write(access, at, value, owner, writing) {
    checkFields(value, owner)
    let item
    ${lines(writes, 2)}
  },
}`
  })
}
