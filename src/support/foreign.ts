/**
 * Values from another copy of this package. They have the right names but other classes, and "needs an Arc" would tell
 * nothing to someone who has passed one.
 */

import { fail, wrongType } from './errors.js'
import { Inspectable } from './inspectable.js'

export const ANOTHER_COPY = 'from another copy of portable-atomics'

export const isForeign = (value: unknown): boolean => '_inspect' in Object(value) && !(value instanceof Inspectable)

export function refuseForeign(owner: string, value: unknown): void {
  if (isForeign(value)) {
    const advice = 'Convert it with revive(share(value)), or install only one copy.'
    fail('ERR_INVALID_TYPE', `${owner} was given a value ${ANOTHER_COPY}. ${advice}`, TypeError)
  }
}

/** `wrongType`, where what is wanted is one of the library's own classes. */
export function wrongClass(owner: string, wanted: string, value: unknown): never {
  refuseForeign(owner, value)
  return wrongType(owner, wanted, value)
}
