/** Copies a tree of containers, replacing some of the objects in it. Cycles and repeated references are kept. */

import { cached } from '../support/cache.js'
import { setOwn } from '../support/set-own.js'

function emptyLike(value: object): object | undefined {
  if (Array.isArray(value)) return new Array<unknown>(value.length)
  // By tag and by depth of prototype rather than by `instanceof`, since test runners put code in another realm.
  const tag = Object.prototype.toString.call(value)
  if (tag === '[object Map]') return new Map()
  if (tag === '[object Set]') return new Set()
  const prototype = Object.getPrototypeOf(value) as object | null
  if (prototype === null) return Object.create(null) as object
  return tag === '[object Object]' && Object.getPrototypeOf(prototype) === null ? {} : undefined
}

/** `replace` sees each object once, and returns undefined to keep it. Uses no recursion, so any depth works. */
export function walk(root: unknown, replace: (value: object) => object | undefined): unknown {
  const copies = new Map<object, object>()
  const unfilled: [source: object, copy: object][] = []

  const copyLater = (source: object): object => {
    const copy = emptyLike(source)
    if (copy) unfilled.push([source, copy])
    return copy ?? source
  }
  const copyOf = (source: object): object => replace(source) ?? copyLater(source)
  const visit = (value: unknown): unknown =>
    typeof value === 'object' && value !== null ? cached(copies, value, copyOf) : value

  const result = visit(root)
  for (const [source, copy] of unfilled) {
    if (copy instanceof Map)
      for (const [key, item] of source as Map<unknown, unknown>) copy.set(visit(key), visit(item))
    else if (copy instanceof Set) for (const item of source as Set<unknown>) copy.add(visit(item))
    else {
      for (const key of Object.keys(source)) setOwn(copy, key, visit((source as Record<string, unknown>)[key]))
    }
  }
  return result
}
