/** Copies a tree of containers, replacing some of the objects in it. Cycles and repeated references are kept. */

import { cached } from '../support/cache.js'
import { defineOwn } from '../support/set-own.js'

export function emptyLike(value: object): object | undefined {
  if (Array.isArray(value)) return new Array<unknown>(value.length)
  // By tag and by depth of prototype rather than by `instanceof`, since test runners put code in another realm.
  const tag = Object.prototype.toString.call(value)
  if (tag === '[object Map]') return new Map()
  if (tag === '[object Set]') return new Set()
  const prototype = Object.getPrototypeOf(value) as object | null
  if (prototype === null) return Object.create(null) as object
  return tag === '[object Object]' && Object.getPrototypeOf(prototype) === null ? {} : undefined
}

/** What a replacement can use for its own parts. */
export interface Copier {
  /** Gives `copy` the copied fields of `source`, by the end of the walk. */
  fill<Copy extends object>(source: object, copy: Copy): Copy
  /** A copy that is complete now, apart from what leads back to where the walk is. */
  complete(value: unknown): unknown
}

/**
 * `replace` sees each object once, and returns undefined to keep it. The walk is depth first, so all that it has met is complete,
 * apart from what it is inside of. Only `complete` recurses, so containers may have any depth.
 */
export function walk(root: unknown, replace: (value: object, copier: Copier) => object | undefined): unknown {
  const copies = new Map<object, object>()
  const filling: Generator[] = []

  function copyOf(source: object): object {
    const replacement = replace(source, copier)
    const empty = replacement ? undefined : emptyLike(source)
    return replacement ?? (empty ? copier.fill(source, empty) : source)
  }
  const visit = (value: unknown): unknown => (Object(value) === value ? cached(copies, value as object, copyOf) : value)

  /** Pauses after each part, so that the part is filled first. */
  function* fill(source: object, copy: object): Generator {
    if (copy instanceof Map) {
      for (const [key, item] of source as Map<unknown, unknown>) {
        yield visit(key)
        yield copy.set(visit(key), visit(item))
      }
    } else if (copy instanceof Set) for (const item of source as Set<unknown>) yield copy.add(visit(item))
    else {
      for (const key of Object.keys(source)) {
        const item = visit((source as Record<string, unknown>)[key])
        if (key in copy) defineOwn(copy, key, item)
        else (copy as Record<string, unknown>)[key] = item
        yield
      }
    }
  }

  const copier: Copier = {
    fill(source, copy) {
      filling.push(fill(source, copy))
      return copy
    },
    complete(value) {
      const start = filling.length
      const result = visit(value)
      while (filling.length > start) if (filling.at(-1)?.next().done) filling.pop()
      return result
    },
  }
  return copier.complete(root)
}
