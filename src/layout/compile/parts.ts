/**
 * The text for one field or element. It expects `access` in scope, and for copies `reading` or `writing`. The parameters
 * `at`, `owner` and `path` are expressions. A number is accessed in place, and any other part through its layout's `Code`.
 */

import { type Layout, type NumberAccess, unpadded } from '../layout.js'
import type { Source } from './source.js'

/** An expression for what the part gives in a view. */
export function getPart(source: Source, layout: Layout, at: string, owner: string): string {
  const number = unpadded(layout)._number
  return number ? loadNumber(source, number, at) : `${source.bind('get', layout._code().get)}(access, ${at}, ${owner})`
}

function loadNumber(source: Source, number: NumberAccess, at: string): string {
  return `${source.bind('load', number.load)}(access.reader ?? access.reach(), ${at})`
}

function storeNumber(source: Source, number: NumberAccess, at: string, held: string, owner: string): string {
  // The two are the same object, and an engine that sees one looks up its bounds once.
  const data = `access.writer === undefined ? access.reach(true, ${owner}) : access.reader`
  return `${source.bind('store', number.store)}(${data}, ${at}, ${held})`
}

/** Statements that assign `value` to the part in a view. */
export function setPart(source: Source, layout: Layout, at: string, owner: string): string[] {
  const number = unpadded(layout)._number
  if (!number) return [`${source.bind('set', layout._set)}(access, ${at}, value, ${owner})`]
  return [
    `const held = ${source.bind('hold', number.hold)}(value, ${owner})`,
    storeNumber(source, number, at, 'held', owner),
  ]
}

/** An expression for a copy of the part. */
export function readPart(source: Source, layout: Layout, at: string): string {
  const number = unpadded(layout)._number
  if (number) return loadNumber(source, number, at)
  return `${source.bind('read', layout._code().read)}(access, ${at}, reading)`
}

/** Statements that write `item`, unless it may be left out and is. `owner` is in scope too, and `path` names the part. */
export function writePart(source: Source, layout: Layout, at: string, path: string): string[] {
  const number = unpadded(layout)._number
  const given = "if (item !== undefined || writing === 'whole')"
  if (!number) return [`${given} ${source.bind('write', layout._code().write)}(access, ${at}, item, ${path}, writing)`]
  const hold = source.bind('hold', number.hold)
  // Making the path costs more than writing a number, so that is done only to fail again with a better message.
  return [
    `${given} {`,
    `  try { item = ${hold}(item, owner) } catch { item = ${hold}(item, ${path}) }`,
    `  ${storeNumber(source, number, at, 'item', 'owner')}`,
    '}',
  ]
}

/**
 * A function `checkFields(value, owner)`. It passes a literal whose keys come in order, and leaves any other value to `check`,
 * which has seen too many shapes to be fast.
 */
export const checkFields = (source: Source, names: readonly string[], check: unknown): string =>
  `function isUsual(value) {
  if (typeof value !== 'object' || value?.constructor !== Object || Symbol.toStringTag in value) return false
  let index = 0
  for (const key in value) if (key !== ${source.bind('names', names)}[index++]) return false
  return true
}
const checkFields = (value, owner) => isUsual(value) || ${source.bind('check', check)}(value, owner)`
