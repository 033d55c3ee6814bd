/**
 * A name per type. As a type it is the interface, which any of the cells meets. As a class it is the best cell that the
 * host has, which is always the atomic one: without shared memory, that runs on the `local` backend.
 */

import {
  AtomicBool,
  AtomicI8,
  AtomicI16,
  AtomicI32,
  AtomicI64,
  AtomicI128,
  AtomicIsize,
  AtomicPtr,
  AtomicU8,
  AtomicU16,
  AtomicU32,
  AtomicU64,
  AtomicU128,
  AtomicUsize,
} from '../atomic/generated/public.js'
import type { RadiumInteger, RadiumLogic, RadiumPointer } from './interfaces.js'

/** Any cell that holds what an `AtomicBool` does. */
export type RadiumBool = RadiumLogic<boolean>
/** The same class as `AtomicBool`. */
export const RadiumBool: typeof AtomicBool = AtomicBool

/** Any cell that holds what an `AtomicI8` does. */
export type RadiumI8 = RadiumInteger<number>
/** The same class as `AtomicI8`. */
export const RadiumI8: typeof AtomicI8 = AtomicI8

/** Any cell that holds what an `AtomicU8` does. */
export type RadiumU8 = RadiumInteger<number>
/** The same class as `AtomicU8`. */
export const RadiumU8: typeof AtomicU8 = AtomicU8

/** Any cell that holds what an `AtomicI16` does. */
export type RadiumI16 = RadiumInteger<number>
/** The same class as `AtomicI16`. */
export const RadiumI16: typeof AtomicI16 = AtomicI16

/** Any cell that holds what an `AtomicU16` does. */
export type RadiumU16 = RadiumInteger<number>
/** The same class as `AtomicU16`. */
export const RadiumU16: typeof AtomicU16 = AtomicU16

/** Any cell that holds what an `AtomicI32` does. */
export type RadiumI32 = RadiumInteger<number>
/** The same class as `AtomicI32`. */
export const RadiumI32: typeof AtomicI32 = AtomicI32

/** Any cell that holds what an `AtomicU32` does. */
export type RadiumU32 = RadiumInteger<number>
/** The same class as `AtomicU32`. */
export const RadiumU32: typeof AtomicU32 = AtomicU32

/** Any cell that holds what an `AtomicI64` does. */
export type RadiumI64 = RadiumInteger<bigint>
/** The same class as `AtomicI64`. */
export const RadiumI64: typeof AtomicI64 = AtomicI64

/** Any cell that holds what an `AtomicU64` does. */
export type RadiumU64 = RadiumInteger<bigint>
/** The same class as `AtomicU64`. */
export const RadiumU64: typeof AtomicU64 = AtomicU64

/** Any cell that holds what an `AtomicI128` does. */
export type RadiumI128 = RadiumInteger<bigint>
/** The same class as `AtomicI128`. */
export const RadiumI128: typeof AtomicI128 = AtomicI128

/** Any cell that holds what an `AtomicU128` does. */
export type RadiumU128 = RadiumInteger<bigint>
/** The same class as `AtomicU128`. */
export const RadiumU128: typeof AtomicU128 = AtomicU128

/** Any cell that holds what an `AtomicIsize` does. */
export type RadiumIsize = RadiumInteger<number>
/** The same class as `AtomicIsize`. */
export const RadiumIsize: typeof AtomicIsize = AtomicIsize

/** Any cell that holds what an `AtomicUsize` does. */
export type RadiumUsize = RadiumInteger<number>
/** The same class as `AtomicUsize`. */
export const RadiumUsize: typeof AtomicUsize = AtomicUsize

/** Any cell that holds what an `AtomicPtr` does. */
export type RadiumPtr = RadiumPointer
/** The same class as `AtomicPtr`. */
export const RadiumPtr: typeof AtomicPtr = AtomicPtr
