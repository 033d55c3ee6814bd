/**
 * Selectors for the operations that share one retry loop or one critical section. The kernels use them by name, and
 * rely on their order: max and min come first, checked before saturating, and each subtraction is odd.
 */

export const MAX = 0
export const MIN = 1
export const NAND = 2
export const NEG = 3
/** The checked operations and `ADD_UNLESS` may decline, and then write nothing. */
export const CHECKED_ADD = 4
export const CHECKED_SUB = 5
export const SATURATING_ADD = 6
export const SATURATING_SUB = 7
export const ADD_UNLESS = 8
export const ABS = 9
export const ADD = 10
export const SUB = 11
export const AND = 12
export const OR = 13
export const XOR = 14
export const SWAP = 15
/** Writes the first operand if the value equals the second. */
export const COMPARE_EXCHANGE = 16

export type Operation = number
