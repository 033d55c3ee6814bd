/** The codec of `anyValue`: a byte for the kind of value, then what that kind needs. */

import { host } from '../platform/host.js'
import { isPlainObject } from '../support/arguments.js'
import { fail, show } from '../support/errors.js'
import { Inspectable } from '../support/inspectable.js'
import { setOwn } from '../support/set-own.js'
import { damagedMessage, type Decoder } from './decoder.js'
import { bytesOf, type Encoder, HERE } from './encoder.js'
import type { Codec } from './types.js'

const [UNDEFINED, NULL, FALSE, TRUE, COUNT, DOUBLE, STRING, BIGINT, ARRAY, OBJECT, MAP, SET, DATE, BUFFER, TYPED] = [
  0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14,
]
/** Each has the kind TYPED plus its index. */
const TYPED_ARRAYS = [
  'Int8',
  'Uint8',
  'Uint8Clamped',
  'Int16',
  'Uint16',
  'Int32',
  'Uint32',
  'Float16',
  'Float32',
  'Float64',
  'BigInt64',
  'BigUint64',
]

const stepTo = (key: string): string => (/^[A-Za-z_$][\w$]*$/.test(key) ? `.${key}` : `[${show(key)}]`)

function refuse(value: unknown): never {
  const { constructor } = Object(value) as { constructor?: { name?: unknown } }
  const name = value instanceof Inspectable ? value._title() : typeof value === 'object' && constructor?.name
  const what = typeof name === 'string' ? `an instance of ${name || 'a class'}` : show(value)
  return fail('ERR_INVALID_TYPE', `${HERE} is ${what}, which anyValue cannot copy. Send its data.`, TypeError)
}

function writeDouble(out: Encoder, kind: number, value: number): void {
  const at = out.reserve(9)
  out.data.setUint8(at, kind)
  out.data.setFloat64(at + 1, value, true)
}

/** `container` is what the items were taken from. */
function writeItems(out: Encoder, kind: number, container: object, items: readonly unknown[]): void {
  const { length } = items
  out.byte(kind)
  out.count(length)
  out.enter(container)
  let index = 0
  try {
    for (; index < length; index++) write(out, items[index])
  } catch (error) {
    throw out.within(kind === MAP ? `.${index % 2 ? 'values' : 'keys'}()[${index >> 1}]` : `[${index}]`, error)
  }
  out.leave()
}

function writeFields(out: Encoder, object: Record<string, unknown>): void {
  const keys = Object.keys(object)
  out.byte(OBJECT)
  out.count(keys.length)
  out.enter(object)
  for (const key of keys) {
    out.string(key)
    try {
      write(out, object[key])
    } catch (error) {
      throw out.within(stepTo(key), error)
    }
  }
  out.leave()
}

/** By name and by depth of prototype, since test runners put code in another realm. */
const isDirectly = (value: object, name: string): boolean =>
  Object.prototype.toString.call(value) === `[object ${name}]` && isPlainObject(Object.getPrototypeOf(value))

function writeBuiltIn(out: Encoder, value: object): void {
  if (ArrayBuffer.isView(value)) {
    const index = TYPED_ARRAYS.indexOf((value as Uint8Array)[Symbol.toStringTag].slice(0, -5))
    if (index < 0) refuse(value)
    out.byte(TYPED + index)
    out.blob(bytesOf(value.buffer, value.byteOffset, value.byteLength))
  } else if (isDirectly(value, 'Map')) writeItems(out, MAP, value, [...(value as Map<unknown, unknown>)].flat())
  else if (isDirectly(value, 'Set')) writeItems(out, SET, value, [...(value as Set<unknown>)])
  else if (isDirectly(value, 'Date')) writeDouble(out, DATE, Date.prototype.getTime.call(value))
  else if (isDirectly(value, 'ArrayBuffer')) {
    out.byte(BUFFER)
    out.blob(bytesOf(value as ArrayBuffer))
  } else refuse(value)
}

function write(out: Encoder, value: unknown): void {
  if (typeof value === 'string') {
    out.byte(STRING)
    out.string(value)
  } else if (typeof value === 'number') {
    if (!Object.is(value >>> 0, value)) return writeDouble(out, DOUBLE, value)
    out.byte(COUNT)
    out.count(value)
  } else if (typeof value === 'boolean') out.byte(value ? TRUE : FALSE)
  else if (value === undefined || value === null) out.byte(value === null ? NULL : UNDEFINED)
  else if (typeof value === 'bigint') {
    out.byte(BIGINT)
    out.string(value.toString(16))
  } else if (typeof value !== 'object') refuse(value)
  else if (Array.isArray(value) && Array.isArray(Object.getPrototypeOf(value))) writeItems(out, ARRAY, value, value)
  else if (isPlainObject(value)) writeFields(out, value)
  else writeBuiltIn(out, value)
}

function readItems(input: Decoder): unknown[] {
  const items: unknown[] = []
  input.enter()
  for (let left = input.length(); left > 0; left--) items.push(read(input))
  input.leave()
  return items
}

function readFields(input: Decoder): object {
  const object: Record<string, unknown> = {}
  input.enter()
  for (let left = input.length(); left > 0; left--) setOwn(object, input.name(), read(input))
  input.leave()
  return object
}

function readMap(input: Decoder): Map<unknown, unknown> {
  const items = readItems(input)
  if (items.length % 2 === 1) damagedMessage()
  const map = new Map<unknown, unknown>()
  for (let index = 0; index < items.length; index += 2) map.set(items[index], items[index + 1])
  return map
}

function readBigint(input: Decoder): bigint {
  const [, sign, digits] = /^(-?)([\da-f]+)$/.exec(input.string()) ?? damagedMessage()
  return (sign ? -1n : 1n) * BigInt(`0x${digits as string}`)
}

function readTyped(input: Decoder, kind: number): unknown {
  type Class = (new (buffer: ArrayBuffer) => unknown) & { readonly BYTES_PER_ELEMENT: number }
  const Class =
    (host as Record<string, Class | undefined>)[`${TYPED_ARRAYS[kind - TYPED] ?? '?'}Array`] ?? damagedMessage()
  const { buffer } = input.blob()
  return buffer.byteLength % Class.BYTES_PER_ELEMENT === 0 ? new Class(buffer) : damagedMessage()
}

function read(input: Decoder): unknown {
  const kind = input.byte()
  switch (kind) {
    case STRING:
      return input.string()
    case COUNT:
      return input.count()
    case DOUBLE:
      return input.data.getFloat64(input.take(8), true)
    case OBJECT:
      return readFields(input)
    case ARRAY:
      return readItems(input)
    case FALSE:
    case TRUE:
      return kind === TRUE
    case NULL:
      return null
    case UNDEFINED:
      return undefined
    case BIGINT:
      return readBigint(input)
    case MAP:
      return readMap(input)
    case SET:
      return new Set(readItems(input))
    case DATE:
      return new Date(input.data.getFloat64(input.take(8), true))
    case BUFFER:
      return input.blob().buffer
    default:
      return readTyped(input, kind)
  }
}

export const ANY_VALUE: Codec = { encode: write, decode: read }
