// Seeded random message types, each with a way to make its values.

import * as library from 'portable-atomics'

const { anyValue, array, blob, bool, f32, f64, i64, list, option, string, struct, u8, u16, union, utf8 } = library
const NAMES = ['a', 'kind', 'two words', '"\'`', '*/\n', 'class']

export function generators(random) {
  const below = (limit) => Math.floor(random() * limit)
  const pick = (items) => items[below(items.length)]
  const some = (make, most = 4) => Array.from({ length: below(most + 1) }, make)
  const names = () => [...new Set([pick(NAMES), ...some(() => pick(NAMES))])]
  const text = () => {
    const top = pick([0x80, 0x100, 0x10000])
    return String.fromCharCode(...some(() => below(top), pick([3, 60, 700])))
  }
  const bytes = () => Uint8Array.from(some(() => below(256), pick([3, 300])))

  function any(depth = 0) {
    const inner = () => (random() < 0.1 ? undefined : any(depth + 1))
    const leaves = [
      text,
      bytes,
      () => null,
      () => random() < 0.5,
      () => pick([0, -0, 7, -7, 2 ** 32, 0.1, NaN]),
      () => BigInt(below(1e9) - 5e8) ** 3n,
      () => new Date(below(1e12)),
      () => bytes().buffer,
      () => Float64Array.from(some(random)).subarray(1),
      () => new DataView(bytes().buffer),
      () => new RegExp(pick(['', 'a+/é', '\\d€']), pick(['', 'gi', 'uy'])),
      () => new (pick([Error, TypeError, RangeError]))(text(), random() < 0.5 ? { cause: text() } : undefined),
      () => pick(['', 'a', 'é€', 'abc', 'abcd', 127, 128]),
    ]
    const containers = [
      () => some(inner),
      () => Object.fromEntries(names().map((name) => [name, inner()])),
      () => new Map(some(() => [inner(), inner()])),
      () => new Set(some(inner)),
      // Rows of one shape, with more text than a bundle takes.
      (fields = names()) => some(() => Object.fromEntries(fields.map((name) => [name, pick(leaves)()])), 30),
    ]
    return pick(depth < 3 && random() < 0.6 ? containers : leaves)()
  }

  /** `[type, makeValue]` */
  function type(depth = 0) {
    if (depth > 3 || random() < 0.25) {
      return pick([
        [u8, () => below(256)],
        [u16, () => below(65536)],
        [f32, () => below(1000) / 8],
        [f64, random],
        [bool, () => random() < 0.5],
        [i64, () => BigInt(below(1e9))],
        [utf8(200), () => 'é'.repeat(below(3)) + 'x'.repeat(below(150))],
        [string, text],
        [blob, bytes],
        [anyValue, () => any(2) ?? 0],
        [struct({}), () => ({})],
      ])
    }
    const [inner, make] = type(depth + 1)
    const parts = names().map((name) => [name, ...type(depth + 1)])
    const fields = Object.fromEntries(parts)
    return pick([
      () => [list(inner), () => some(make)],
      () => [array(inner, 2), () => [make(), make()]],
      () => [option(inner), () => (random() < 0.3 ? null : make())],
      () => [struct(fields), () => Object.fromEntries(parts.map(([name, , value]) => [name, value()]))],
      () => [union(fields), ([kind, , value] = pick(parts)) => ({ kind, value: value() })],
    ])()
  }

  return { type, any, below }
}
