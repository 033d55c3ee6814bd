/** Lists of keys that favour different policies, for a cache that holds about `entries`. */

const ROUNDS = 60

function listOf(entries: number, keyAt: (step: number, random: () => number) => number): Uint32Array {
  let state = 1
  function random(): number {
    state = (Math.imul(state, 1_664_525) + 1_013_904_223) >>> 0
    return state / 2 ** 32
  }
  return Uint32Array.from({ length: ROUNDS * entries }, (_, step) => keyAt(step, random))
}

/** One of `count` keys by Zipf's law. */
const zipf = (count: number, exponent: number, share: number): number =>
  Math.floor(exponent === 1 ? count ** share : (share * (count ** (1 - exponent) - 1) + 1) ** (1 / (1 - exponent)))

export const LOADS: Record<string, (entries: number) => Uint32Array> = {
  'Zipf 1.0': (entries) => listOf(entries, (_, random) => zipf(20 * entries, 1, random())),
  'Zipf 0.7': (entries) => listOf(entries, (_, random) => zipf(10 * entries, 0.7, random())),
  'Zipf with scans': (entries) =>
    listOf(entries, (step, random) =>
      step % (10 * entries) < 2 * entries ? 20 * entries + step : zipf(20 * entries, 1, random()),
    ),
  'Zipf whose keys change': (entries) =>
    listOf(
      entries,
      (step, random) => 20 * entries * Math.floor(step / (10 * entries)) + zipf(10 * entries, 0.9, random()),
    ),
  'the latest keys most': (entries) =>
    listOf(entries, (step, random) => 100 * entries + Math.floor(step / 4 + (Math.log(1 - random()) * entries) / 4)),
  'each key again after a while': (entries) =>
    listOf(entries, (step) => entries + (step >> 1) - (step & 1) * Math.floor(entries / 3)),
  'a window that slides': (entries) =>
    listOf(entries, (step, random) => Math.floor(step / 8 + 0.7 * entries * random())),
  'a loop that does not fit': (entries) => listOf(entries, (step) => step % Math.floor(1.3 * entries)),
}
