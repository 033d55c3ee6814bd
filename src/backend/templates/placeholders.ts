/** Stand-ins that let the templates be type-checked. `scripts/stamp` replaces each with the real thing for a type. */

import type { FloatFormat } from '../../number/float.js'
import type { IntegerFormat } from '../../number/integer.js'
import type { IntegerPort, Store } from '../port.js'
import type { SlotsClass } from '../primitives.js'

export type Value = number
export type Bits = number
export declare const FOR_BIGINT: boolean
export declare const INTEGER: IntegerFormat<Value>
export declare const raw: typeof INTEGER.raw
export declare const fromRaw: typeof INTEGER.fromRaw
export declare const FLOAT: FloatFormat<Value, Bits>
export declare const SLOTS: SlotsClass<Value>
export declare const kernelBytes: () => number[]
export declare const openBits: (store: Store) => IntegerPort<Bits>
export declare const openCoded: (store: Store) => never
export declare function step(
  format: IntegerFormat<Value>,
  operation: number,
  seen: Value,
  operand: Value,
  other: Value,
): Value | undefined
export declare const HomePort: new (engine: object) => IntegerPort<Value>
export declare const AwayPort: typeof HomePort
