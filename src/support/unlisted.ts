/** A test runner that reports a handle whose value it cannot read prints its inner parts instead. These keep that short. */

const toJSON = (): undefined => undefined

/** By an own property, since Jest drops prototypes. */
export const omitFromJson = (part: object): object => Object.defineProperty(part, 'toJSON', { value: toJSON })

/** Vitest would list each byte. */
export const hideBytes = <Bytes extends object>(bytes: Bytes): Bytes =>
  Object.defineProperty(bytes, Symbol.toStringTag, { value: 'Bytes' })

/** For a handle with no property that tells it from another. `toMatchObject` looks at its tag only where it meets a cycle. */
export const cycleTo = (handle: object): object => ({ handle, toJSON })
