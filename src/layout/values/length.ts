import { wrongType } from '../../support/errors.js'

/** Of anything that is like an array. */
export function lengthOf(source: unknown, owner: string): number {
  const length: unknown =
    typeof source === 'object' ? (source as Partial<ArrayLike<unknown>> | null)?.length : undefined
  return Number.isInteger(length) && (length as number) >= 0 ? (length as number) : wrongType(owner, 'an array', source)
}
