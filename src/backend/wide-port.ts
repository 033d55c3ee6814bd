/** 128-bit integers: the low word, the high word, and the two words of a sequence lock. `at` counts 64-bit words. */

import { I128, U128 } from '../number/generated/integers.js'
import type { IntegerFormat } from '../number/integer.js'
import { DerivedPort } from './derived-port.js'
import { openU64 } from './generated/integer-port-u64.js'
import { wideBytes } from './generated/kernels.js'
import { stepBigint } from './generated/step-bigint.js'
import { defineKernel } from './kernel.js'
import type { Operation } from './operations.js'
import type { IntegerPort, Store } from './port.js'
import { beginWrite, endWrite, openName, readStable, recoverWrite, watchHolder } from './sequence-lock.js'

/** Each function returns the low word of the previous value, and leaves the high word for `high`. */
interface WideKernel {
  load(at: number): bigint
  modify(at: number, operation: Operation, signed: number, a0: bigint, a1: bigint, b0: bigint, b1: bigint): bigint
  high(): bigint
}

const KERNEL = /* @__PURE__ */ defineKernel<WideKernel>(wideBytes, { watchHolder })
const WIDE_LOCK = 2

// Assigned when a port opens, so that it is no constant. Node 20's optimiser aborts the whole process on `x >> 64n`
// when it knows that x has 64 bits and that the result is truncated, as it is on the way into WebAssembly.
let wordBits = 0n

const highWord = (value: bigint): bigint => (value >= 0n && value <= 0x7fffffffffffffffn ? 0n : value >> wordBits)

function join(low: bigint, high: bigint, signed: boolean): bigint {
  if (high === 0n) return BigInt.asUintN(64, low)
  return ((signed ? BigInt.asIntN(64, high) : BigInt.asUintN(64, high)) << 64n) | BigInt.asUintN(64, low)
}

class KernelWidePort extends DerivedPort {
  constructor(
    readonly engine: WideKernel,
    readonly signed: boolean,
  ) {
    super()
  }

  load(at: number): bigint {
    return join(this.engine.load(at), this.engine.high(), this.signed)
  }

  modify(at: number, operation: Operation, operand: bigint, other: bigint): bigint {
    const { engine, signed } = this
    // WebAssembly takes a bigint modulo 2^64, so the low words need no mask.
    const low = engine.modify(at, operation, signed ? 1 : 0, operand, highWord(operand), other, highWord(other))
    return join(low, engine.high(), signed)
  }
}

class LockedWidePort extends DerivedPort {
  constructor(
    readonly words: IntegerPort<bigint>,
    readonly format: IntegerFormat<bigint>,
    readonly ownName: bigint,
  ) {
    super()
  }

  #read(at: number): bigint {
    return join(this.words.load(at), this.words.load(at + 1), this.format.min < 0n)
  }

  load(at: number): bigint {
    return readStable(this.words, at + WIDE_LOCK, () => this.#read(at))
  }

  modify(at: number, operation: Operation, operand: bigint, other: bigint): bigint {
    const { words, format } = this
    const stamp = beginWrite(words, at + WIDE_LOCK, this.ownName)
    try {
      const previous = this.#read(at)
      const next = stepBigint(format, operation, previous, operand, other)
      if (next !== undefined) {
        const high = highWord(next)
        words.store(at, next)
        words.store(at + 1, high)
      }
      return previous
    } finally {
      endWrite(words, at + WIDE_LOCK, stamp)
    }
  }
}

/** Checks before each operation that its lease has not ended. */
class LeasedWidePort extends DerivedPort {
  constructor(
    readonly lease: Store,
    readonly inner: IntegerPort<bigint>,
  ) {
    super()
  }

  load(at: number): bigint {
    this.lease.check()
    return this.inner.load(at)
  }

  modify(at: number, operation: Operation, operand: bigint, other: bigint): bigint {
    this.lease.check()
    return this.inner.modify(at, operation, operand, other)
  }
}

function open(store: Store, format: IntegerFormat<bigint>): IntegerPort<bigint> {
  const { region } = store
  const signed = format.min < 0n
  if (store !== region) return new LeasedWidePort(store, region.port(signed ? openI128 : openU128))
  wordBits = 64n
  const kernel = region.kernel(KERNEL)
  return kernel
    ? new KernelWidePort(kernel, signed)
    : new LockedWidePort(region.port(openU64), format, openName(region))
}

/** Frees the lock of the value at `at` if the dead thread holds it, and returns whether it did. */
export const recoverWide = (store: Store, at: number, deadThread: number): boolean =>
  recoverWrite(store.port(openU64), at + WIDE_LOCK, deadThread)

export const openI128 = (store: Store): IntegerPort<bigint> => open(store, I128)
export const openU128 = (store: Store): IntegerPort<bigint> => open(store, U128)
