/** What a careful programmer would write on bare `Atomics`. */

const float = new Float64Array(1)
const floatBits = new BigInt64Array(float.buffer)

export function addFloat(slot: BigInt64Array, operand: number): number {
  for (let seen = Atomics.load(slot, 0); ;) {
    floatBits[0] = seen
    const previous = float[0] as number
    float[0] = previous + operand
    const found = Atomics.compareExchange(slot, 0, seen, floatBits[0])
    if (found === seen) return previous
    seen = found
  }
}

/** The same, but a thread that loses the race stands back, which pays under contention. */
export function addFloatPolitely(slot: BigInt64Array, operand: number): number {
  for (let delay = 4096; ; delay = Math.min(delay * 2, 16384)) {
    const seen = Atomics.load(slot, 0)
    floatBits[0] = seen
    const previous = float[0] as number
    float[0] = previous + operand
    if (Atomics.compareExchange(slot, 0, seen, floatBits[0]) === seen) return previous
    for (let step = 0; step < delay; step++) float[0] = step
  }
}

/** Writes even an unchanged value, as `fetchMax` must. */
export function maxInteger(slot: Int32Array, operand: number): number {
  for (let seen = Atomics.load(slot, 0); ;) {
    const found = Atomics.compareExchange(slot, 0, seen, seen > operand ? seen : operand)
    if (found === seen) return seen
    seen = found
  }
}

/** What it takes to let readers go without the lock, as `AtomicU128.load` does: every access is atomic. */
export function addWideAtomically(lock: Int32Array, words: BigUint64Array, operand: bigint): bigint {
  while (Atomics.compareExchange(lock, 0, 0, 1) !== 0);
  const previous = (Atomics.load(words, 1) << 64n) | Atomics.load(words, 0)
  const next = previous + operand
  Atomics.store(words, 0, next)
  Atomics.store(words, 1, next >> 64n)
  Atomics.store(lock, 0, 0)
  return previous
}

export function addWide(lock: Int32Array, words: BigUint64Array, operand: bigint): bigint {
  while (Atomics.compareExchange(lock, 0, 0, 1) !== 0);
  const previous = ((words[1] as bigint) << 64n) | (words[0] as bigint)
  const next = previous + operand
  words[0] = next
  words[1] = next >> 64n
  Atomics.store(lock, 0, 0)
  return previous
}

const counter = new Int32Array(new SharedArrayBuffer(4))

/** The least that counting something in and out can cost. */
export function addTwice(count: number): void {
  for (let i = 0; i < count; i++) {
    Atomics.add(counter, 0, 1)
    Atomics.add(counter, 0, -1)
  }
}

/** The three-state futex mutex in `words[0]`: free, held, or held and waited for. */
export function lock(words: Int32Array): void {
  if (Atomics.compareExchange(words, 0, 0, 1) === 0) return
  while (Atomics.exchange(words, 0, 2) !== 0) Atomics.wait(words, 0, 2)
}

export function unlock(words: Int32Array): void {
  if (Atomics.exchange(words, 0, 0) === 2) Atomics.notify(words, 0, 1)
}

export function addUnderLock(words: Int32Array): void {
  lock(words)
  words[1] = (words[1] as number) + 1
  unlock(words)
}
