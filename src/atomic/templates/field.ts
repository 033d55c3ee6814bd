import { Handle, UNCLONEABLE } from '../../memory/handle.js'
import { fail } from '../../support/errors.js'
import type { Inspect } from '../../support/inspectable.js'
import { type FieldFormat, FORMAT, type Json, NAME, type TypePort } from './placeholders.js'

/** SUMMARY */
export class Radon$ extends Handle {
  readonly _handle: symbol = UNCLONEABLE
  // Declared, not defined, so that an engine can treat them as constants.
  declare readonly name: string
  declare readonly format: FieldFormat
  declare readonly port: TypePort

  /** `_step` is the size of a pointer's pointee. */
  constructor(
    name: string,
    format: FieldFormat,
    port: TypePort,
    readonly _step = 1,
  ) {
    super()
    this.name = name
    this.format = format
    this.port = port
  }

  toJSON(): Json {
    return this.format.toJSON(this.port.load(0))
  }

  override toString(): string {
    return String(this.port.load(0))
  }

  _inspect(inspect: Inspect): string {
    return `${NAME}(${inspect(FORMAT.decode(this.port.bits.load(0)))})`
  }

  _pack(): never {
    const advice = 'Make it with Atom.of or Isotope.of.'
    return fail('ERR_NOT_SHAREABLE', `Cannot share a ${this.name}: it is a plain field. ${advice}`, TypeError)
  }

  /** @internal */
  _title(): string {
    return this.name
  }
}
