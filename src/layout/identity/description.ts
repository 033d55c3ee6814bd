/**
 * A layout as text, for parcels and for telling whether two layouts are the same.
 *
 * The text is the JSON of `[entries, roots]`. An entry is `[kind, parameters, ...parts]`, where each part is the index
 * of an earlier entry, and equal entries appear once. A root is the index of an entry too: the first is the layout
 * itself, and the others are what its lazy references stand for. So neither cycles nor repetition make the text long.
 */

import { cached } from '../../support/cache.js'
import type { Deferred, Layout } from '../layout.js'

const texts = /* @__PURE__ */ new WeakMap<Layout, string>()

function write(layout: Layout): string {
  const entries = new Map<string, number>()
  const indexes = new Map<Layout, number>()
  const roots = [layout]

  const intern = (entry: unknown[]): number => {
    const text = JSON.stringify(entry)
    if (!entries.has(text)) entries.set(text, entries.size)
    return entries.get(text) as number
  }
  const visit = (part: Layout | Deferred): number => {
    if ('_resolve' in part) {
      const target = part._resolve()
      if (!roots.includes(target)) roots.push(target)
      return intern(['lazy', roots.indexOf(target)])
    }
    if (!indexes.has(part)) {
      const [kind, parameters, ...parts] = part._describe()
      indexes.set(part, intern([kind, parameters, ...parts.map(visit)]))
    }
    return indexes.get(part) as number
  }

  const rootIndexes: number[] = []
  for (const root of roots) rootIndexes.push(visit(root))
  return `[[${[...entries.keys()].join()}],[${rootIndexes.join()}]]`
}

export const describe = (layout: Layout): string => cached(texts, layout, write)

export const sameLayout = (a: Layout, b: Layout): boolean => a === b || describe(a) === describe(b)
