/**
 * Stand-ins that let the templates be type-checked. `scripts/stamp` replaces each with the real thing for a type.
 *
 * A class is a shell (`scalar.ts`, `array.ts` or `field.ts`) plus the members of its families. A family is written once, in the
 * array's form; for the scalar class the stamp drops each `index` parameter. A later member replaces an earlier one.
 */

import type { BoolPort } from '../../backend/bool-port.js'
import type { FloatPort, IntegerPort, Store } from '../../backend/port.js'
import type { Access, Place } from '../../memory/access.js'
import type { FloatFormat } from '../../number/float.js'
import type { IntegerFormat } from '../../number/integer.js'

export type Value = number
/** What a method accepts for a `Value`. */
export type Input = number
export type Json = number
export type TypePort = IntegerPort<Value> & FloatPort<Value, number>

export type FieldFormat = typeof FORMAT

export declare const NAME: string
export declare const BYTE_LENGTH: number
export declare const ALIGNMENT: number
/** The bytes that the port counts in. */
export declare const UNIT: number
export declare const FORMAT: IntegerFormat<Value, Json> & FloatFormat<Value, number, Json>
export declare const openPort: (store: Store) => TypePort

/** The unsigned classes of the same width. */
export declare class BitsClass {
  constructor(place: Place)
  load(): unknown
}
export declare class BitsArray {
  constructor(length: number, options: object, place: Place)
  load(): unknown
}

/** What a family may use of its shell. */
// eslint-disable-next-line @typescript-eslint/no-unnecessary-type-parameters -- subclasses choose the port
export declare abstract class Shell<P extends TypePort | BoolPort = TypePort> {
  protected readonly port: P
  protected readonly access: Access
  protected readonly _step: number
  protected slot(index: number): number
  get byteOffset(): number
  get length(): number
  get padded(): boolean
}
