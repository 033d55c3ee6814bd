import { checkInteger } from '../support/arguments.js'
import { wrongType } from '../support/errors.js'
import type { Pointee } from './types.js'

export const BYTE: Pointee = /* @__PURE__ */ Object.freeze({ byteLength: 1 })

/** Returns the pointee's size. */
export function checkPointee(pointee: Pointee): number {
  const byteLength: unknown = (pointee as Partial<Pointee> | null)?.byteLength
  if (byteLength === undefined) wrongType('AtomicPtr', 'a pointee with a byteLength, then the address', pointee)
  return checkInteger(byteLength, 0, 0xffffffff, 'AtomicPtr', "a pointee's byteLength")
}
