/** Copies a tree of containers, replacing some of the objects in it. Cycles and repeated references are kept. */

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

/** Makes a replacement from parts: it yields each, is given its copy, and returns the whole. */
export type Copying = Generator<unknown, object>

/** Has the walk run these steps next. Until they end, `early` stands for their result. A replacement returns what this returns. */
export type Descend = (steps: Copying, early?: object) => object | undefined

export function* filling(source: object, copy: object): Copying {
  if (copy instanceof Map) for (const [key, item] of source as Map<unknown, unknown>) copy.set(yield key, yield item)
  else if (copy instanceof Set) for (const item of source as Set<unknown>) copy.add(yield item)
  else {
    for (const key of Object.keys(source)) {
      const item: unknown = yield (source as Record<string, unknown>)[key]
      if (key in copy) defineOwn(copy, key, item)
      else (copy as Record<string, unknown>)[key] = item
    }
  }
  return copy
}

/**
 * `replace` sees each object once, and returns undefined to keep it. It sees one `again` only if that leads back to itself while
 * nothing stands for it. The walk is depth first, so all that it has met is complete, apart from what it is inside of. It does not
 * recurse, so a tree may have any depth.
 */
export function walk(
  root: unknown,
  replace: (value: object, descend: Descend, again: boolean) => object | undefined,
): unknown {
  const copies = new Map<unknown, unknown>()
  const open: [source: unknown, steps: Copying][] = []

  function visit(source: object): unknown {
    const depth = open.length
    const descend: Descend = (steps, early) => {
      open.push([source, steps])
      return early
    }
    let copy = replace(source, descend, copies.has(source))
    if (!copy && open.length === depth) {
      const empty = emptyLike(source)
      copy = empty ? descend(filling(source, empty), empty) : source
    }
    copies.set(source, copy)
    return copy
  }
  const copyOf = (value: unknown): unknown =>
    Object(value) === value ? (copies.get(value) ?? visit(value as object)) : value

  let latest = copyOf(root)
  for (let top; (top = open.pop());) {
    const { done, value } = top[1].next(latest)
    if (done) copies.set(top[0], value)
    else open.push(top)
    latest = done ? value : copyOf(value)
  }
  return latest
}
