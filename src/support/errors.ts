/** Errors are the built-in classes plus a stable `code`, so callers need not match on messages. */

/** The `code` of an error thrown by this library. Codes are stable; messages are not. */
export type ErrorCode =
  | 'ERR_BORROWED'
  | 'ERR_CANNOT_BLOCK'
  | 'ERR_CHANNEL_CLOSED'
  | 'ERR_CONFIGURATION'
  | 'ERR_COUNT_OVERFLOW'
  | 'ERR_COUNT_UNDERFLOW'
  | 'ERR_DAMAGED_MESSAGE'
  | 'ERR_DEADLOCK'
  | 'ERR_DESTRUCTORS'
  | 'ERR_DETACHED'
  | 'ERR_INVALID_ADDRESS'
  | 'ERR_INVALID_LAYOUT'
  | 'ERR_INVALID_ORDERING'
  | 'ERR_INVALID_PARCEL'
  | 'ERR_INVALID_PART'
  | 'ERR_INVALID_TYPE'
  | 'ERR_LAYOUT_LIMIT'
  | 'ERR_LOCKED'
  | 'ERR_LOCK_ABANDONED'
  | 'ERR_MESSAGE_TOO_DEEP'
  | 'ERR_MESSAGE_TOO_LARGE'
  | 'ERR_MISALIGNED'
  | 'ERR_NOT_SHAREABLE'
  | 'ERR_NOT_SHARED'
  | 'ERR_NO_COERCION'
  | 'ERR_OUT_OF_BOUNDS'
  | 'ERR_OUT_OF_MEMORY'
  | 'ERR_OUT_OF_RANGE'
  | 'ERR_PARCEL_USED'
  | 'ERR_PARCEL_VERSION'
  | 'ERR_READ_ONLY'
  | 'ERR_RELEASED'
  | 'ERR_TIMEOUT'
  | 'ERR_UNINITIALIZED'
  | 'ERR_UNKNOWN_CLASS'
  | 'ERR_UNKNOWN_DESTRUCTOR'
  | 'ERR_UNKNOWN_FIELD'
  | 'ERR_WRONG_HEAP'

type ErrorClass = new (message: string) => Error

export const errorOf = (code: ErrorCode, message: string, Class: ErrorClass = Error): Error =>
  Object.assign(new Class(message), { code })

export function fail(code: ErrorCode, message: string, Class?: ErrorClass): never {
  throw errorOf(code, message, Class)
}

/** Names a value in a message without running any of the caller's code. */
export function show(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value.slice(0, 60))
  if (typeof value === 'bigint') return `${value}n`
  if (typeof value === 'function') return 'a function'
  return typeof value === 'object' && value !== null ? 'an object' : String(value)
}

export function wrongType(owner: string, wanted: string, value: unknown): never {
  return fail('ERR_INVALID_TYPE', `${owner} needs ${wanted}, not ${show(value)}.`, TypeError)
}

export function outOfRange(message: string, code: ErrorCode = 'ERR_OUT_OF_RANGE'): never {
  return fail(code, message, RangeError)
}
