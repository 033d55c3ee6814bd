import { F64 } from '../number/float.js'
import { isPlainObject } from '../support/arguments.js'

/** A copy of a value in a form that JSON can show. It is for reading, and no stored format. */
export function toPlainData(value: unknown): unknown {
  if (typeof value === 'bigint') return `${value}n`
  if (typeof value === 'number') return F64.toJSON(value)
  if (typeof value !== 'object' || value === null) return value === undefined ? { undefined: true } : value
  if (Array.isArray(value)) return value.map(toPlainData)
  if (isPlainObject(value))
    return Object.fromEntries(Object.entries(value).map(([key, part]) => [key, toPlainData(part)]))
  if (value instanceof RegExp) return { RegExp: String(value) }
  if (value instanceof Error) return { [value.name]: toPlainData({ ...(value as object), message: value.message }) }
  if (value instanceof DataView)
    return { DataView: [...new Uint8Array(value.buffer, value.byteOffset, value.byteLength)] }
  const parts = value instanceof ArrayBuffer ? new Uint8Array(value) : value instanceof Date ? [value.getTime()] : value
  return { [value.constructor.name]: Array.from(parts as Iterable<unknown>, toPlainData) }
}
