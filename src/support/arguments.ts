/** Checks on the arguments that many classes have in common. */

import { type ErrorCode, fail, outOfRange, wrongType } from './errors.js'

/** Returns `value` if it is an integer from `min` to `max`. `what` names it: "a length". */
export function checkInteger(
  value: unknown,
  min: number,
  max: number,
  owner: string,
  what: string,
  code?: ErrorCode,
): number {
  if (typeof value !== 'number') wrongType(owner, `a number as ${what}`, value)
  if (!(Number.isInteger(value) && value >= min && value <= max)) {
    outOfRange(`${owner} needs ${what} that is an integer from ${min} to ${max}, not ${value}.`, code)
  }
  return value
}

/** The cold half of a bounds check. */
export function badIndex(index: unknown, length: number, owner: string): never {
  if (typeof index !== 'number') wrongType(owner, 'a number as an index', index)
  return outOfRange(`${owner} has no index ${index}: its length is ${length}.`, 'ERR_OUT_OF_BOUNDS')
}

export function checkIndex(index: unknown, length: number, owner: string): number {
  return typeof index === 'number' && index >>> 0 === index && index < length ? index : badIndex(index, length, owner)
}

export function checkFunction(value: unknown, owner: string): void {
  if (typeof value !== 'function') wrongType(owner, 'a function', value)
}

/** Refuses unknown keys, since a misspelt `timeout` would otherwise wait for ever. */
export function checkOptions<T extends object>(
  options: T | undefined,
  known: readonly (keyof T & string)[],
  owner: string,
): Partial<T> {
  const given: unknown = options
  if (options === undefined) return {}
  if (typeof given !== 'object' || given === null) wrongType(owner, `options such as { ${known.join(', ')} }`, given)
  for (const key in given) {
    if (!(known as readonly string[]).includes(key)) {
      fail('ERR_INVALID_TYPE', `${owner} has no option "${key}". It takes: ${known.join(', ')}.`, TypeError)
    }
  }
  return options
}

/** An optional boolean that defaults to false. */
export function checkFlag(value: unknown, owner: string, what: string): boolean {
  if (value !== undefined && typeof value !== 'boolean') wrongType(owner, `a boolean as ${what}`, value)
  return value === true
}

/** An object literal, or one without a prototype. By depth rather than identity, since test runners use other realms. */
export function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false
  const prototype = Object.getPrototypeOf(value) as object | null
  return prototype === Object.prototype || prototype === null || Object.getPrototypeOf(prototype) === null
}

/** An async function would go on after the call, or its lock, has ended. `advice` defaults to the async form of `owner`. */
export function checkNotAsync(fn: unknown, owner: string, advice?: string): void {
  checkFunction(fn, owner)
  if ((fn as { [Symbol.toStringTag]?: string })[Symbol.toStringTag] === 'AsyncFunction') cannotAwait(owner, advice)
}

export function cannotAwait(owner: string, advice = `Use ${owner}Async`): never {
  return fail('ERR_INVALID_TYPE', `${owner} does not wait for an async function or a promise. ${advice}.`, TypeError)
}
