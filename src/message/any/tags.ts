/** The byte with which each value of `anyValue` starts. What follows it is up to `writer.ts`. */

export const UNDEFINED = 0
export const NULL = 1
export const FALSE = 2
export const TRUE = 3
export const COUNT = 4
export const DOUBLE = 5
export const BIGINT = 6
/** A string in its place, or in one of the two bundles. */
export const STRING = 7
export const NARROW = 8
export const WIDE = 9
export const ARRAY = 10
/** An object with a name before each value, and one whose names come first and make the message's next shape. */
export const OBJECT = 11
export const NEW_SHAPE = 12
export const MAP = 13
export const SET = 14
export const DATE = 15
export const REGEXP = 16
export const ERROR = 17
export const ARRAY_BUFFER = 18
export const DATA_VIEW = 19
export const NODE_BUFFER = 20

// Each of these has a number added to it.

/** The index in TYPED_ARRAYS. */
export const TYPED = 21
/** The length of a string whose characters take one byte each. */
export const TINY = 40
export const MOST_TINY = 3
/** The index of an object's shape. */
export const SHAPED = 64
export const MOST_SHAPES = 64
/** The value of an integer. */
export const SMALL = 128
export const MOST_SMALL = 127

export const TYPED_ARRAYS = [
  'Int8Array',
  'Uint8Array',
  'Uint8ClampedArray',
  'Int16Array',
  'Uint16Array',
  'Int32Array',
  'Uint32Array',
  'Float16Array',
  'Float32Array',
  'Float64Array',
  'BigInt64Array',
  'BigUint64Array',
]
