/** An `Error` as data: its nearest built-in class, the fields that the language hides, and those of its own. */

import { defineOwn } from '../../support/set-own.js'

const CLASSES = [Error, EvalError, RangeError, ReferenceError, SyntaxError, TypeError, URIError, AggregateError]
/** A class may supply the first three. The others count only as the error's own, since a class may have methods of those names. */
const INHERITABLE = ['name', 'message', 'stack']
const HIDDEN = /* @__PURE__ */ INHERITABLE.concat('cause', 'errors')

type Fields = Record<string, unknown>

export interface ErrorParts {
  readonly classIndex: number
  readonly hidden: Fields
}

/** By tag too, since test runners put code in another realm. */
export const isError = (value: object): value is Error =>
  value instanceof Error || Object.prototype.toString.call(value) === '[object Error]'

function classIndexOf(error: Error): number {
  for (let link: unknown = Object.getPrototypeOf(error); link; link = Object.getPrototypeOf(link)) {
    const { constructor } = link as { constructor?: { name?: unknown } }
    const index = CLASSES.findIndex(({ name }) => name === constructor?.name)
    if (index >= 0) return index
  }
  return 0
}

/** Its other fields are its enumerable ones. */
export function partsOf(error: Error): ErrorParts {
  const classIndex = classIndexOf(error)
  const inherited = CLASSES[classIndex]?.prototype as unknown as Fields
  const hidden: Fields = {}
  for (const name of HIDDEN) {
    if (Object.prototype.propertyIsEnumerable.call(error, name)) continue
    const isOwn = Object.hasOwn(error, name)
    if (!isOwn && !INHERITABLE.includes(name)) continue
    const value = (error as unknown as Fields)[name]
    if (isOwn || value !== inherited[name]) hidden[name] = value
  }
  return { classIndex, hidden }
}

/** Undefined for a class that there is not. */
export function errorFrom({ classIndex, hidden }: ErrorParts, fields: Fields): Error | undefined {
  const Class = CLASSES[classIndex]
  if (!Class) return undefined
  const error: Error = Reflect.construct(Class, Class === AggregateError ? [[]] : []) as Error
  // Whatever the engine has put there describes the receiver.
  for (const name of Object.getOwnPropertyNames(error)) Reflect.deleteProperty(error, name)
  for (const [name, value] of Object.entries(hidden))
    Object.defineProperty(error, name, { value, writable: true, configurable: true, enumerable: false })
  for (const [name, value] of Object.entries(fields)) defineOwn(error, name, value)
  return error
}
