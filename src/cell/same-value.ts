/**
 * Whether two copies of one plain layout are equal, field by field. So padding does not count, nor does anything else that
 * a load does not show: the payload of a NaN, what follows the end of a text, or which byte stands for true.
 */
export function sameValue(a: unknown, b: unknown): boolean {
  if (typeof a !== 'object' || a === null || typeof b !== 'object' || b === null) return Object.is(a, b)
  if (Array.isArray(a)) return a.every((item, index) => sameValue(item, (b as unknown[])[index]))
  return Object.entries(a).every(([name, item]) => sameValue(item, (b as Record<string, unknown>)[name]))
}
