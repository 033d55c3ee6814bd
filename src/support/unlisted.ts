/** A test runner that reports a handle whose value it cannot read prints its inner parts instead. These keep that short. */

const AS_NOTHING: PropertyDescriptor = { value: (): undefined => undefined }
const AS_OBJECT: PropertyDescriptor = { value: 'Bytes' }

/** By an own property, since Jest drops prototypes. */
export const omitFromJson = (part: object): object => Object.defineProperty(part, 'toJSON', AS_NOTHING)

/** Vitest would list each byte. */
export const hideBytes = <Bytes extends object>(bytes: Bytes): Bytes =>
  Object.defineProperty(bytes, Symbol.toStringTag, AS_OBJECT)
