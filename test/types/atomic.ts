import {
  AtomicBool,
  AtomicF16,
  AtomicF32Array,
  AtomicF128,
  AtomicI32,
  AtomicPtr,
  AtomicU8,
  AtomicU16,
  AtomicU32,
  AtomicU32Array,
  AtomicU64,
  AtomicU128,
  AtomicU128Array,
  compilerFence,
  fence,
  Float128,
  Ordering,
  ShardedCounter,
  type UpdateResult,
  type WaitResult,
} from 'portable-atomics'
import { typeOf } from './expect.js'

const flag = new AtomicBool()
const count = new AtomicU32(1)
const big = new AtomicU64(1)
const quad = new AtomicF128(Float128.fromNumber(1))
const array = new AtomicU32Array(4, { padded: true })
const pointer = new AtomicPtr(AtomicU64, 8)

typeOf(flag.fetchNot()).is<boolean>(true)
typeOf(count.fetchAdd(1)).is<number>(true)
typeOf(count.compareAndSet(1, 2)).is<boolean>(true)
typeOf(count.fetchCheckedAdd(1)).is<number | undefined>(true)
typeOf(count.toJSON()).is<number>(true)
typeOf(big.fetchAdd(1)).is<bigint>(true)
typeOf(big.bitSet(3)).is<boolean>(true)
typeOf(big.fetchUpdate((value) => (value > 0n ? value - 1n : undefined))).is<UpdateResult<bigint>>(true)
typeOf(big.toJSON()).is<string>(true)
typeOf(quad.load()).is<Float128>(true)
typeOf(quad.asBits()).is<AtomicU128>(true)
typeOf(new AtomicF16().asBits()).is<AtomicU16>(true)
typeOf(new AtomicF32Array(1).asBits()).is<AtomicU32Array>(true)
typeOf(array.at(0)).is<AtomicU32>(true)
typeOf([...new AtomicU128Array(1)]).is<bigint[]>(true)
typeOf(pointer.fetchPtrAdd(1)).is<number>(true)
void typeOf(new AtomicI32().waitAsync(0, { signal: AbortSignal.abort() })).is<Promise<WaitResult>>(true)
typeOf(new ShardedCounter().sum()).is<bigint>(true)
typeOf(AtomicU8.view(new WebAssembly.Memory({ initial: 1 }), 3)).is<AtomicU8>(true)

// @ts-expect-error the check itself tells a narrower type from the right one
typeOf(count.fetchCheckedAdd(1)).is<number>(true)
// @ts-expect-error and it does not let `any` pass
typeOf(JSON.parse('1')).is<number>(true)

count.load(Ordering.Acquire)
count.store(1, 'Release')
count.compareExchange(1, 2, 'AcqRel', 'Acquire')
array.fetchAdd(0, 1, Ordering.Relaxed)
fence('AcqRel')

// @ts-expect-error a load cannot release
count.load(Ordering.Release)
// @ts-expect-error a load cannot release
array.load(0, 'AcqRel')
// @ts-expect-error a store cannot acquire
count.store(1, Ordering.Acquire)
// @ts-expect-error a store cannot acquire
array.store(0, 1, 'AcqRel')
// @ts-expect-error a failed comparison is a load
count.compareExchange(1, 2, 'SeqCst', 'Release')
// @ts-expect-error a declined update is a load
count.fetchUpdate(() => 1, 'SeqCst', 'AcqRel')
// @ts-expect-error a fence must order something
fence(Ordering.Relaxed)
// @ts-expect-error a fence must order something
compilerFence('Relaxed')
// @ts-expect-error no such ordering
count.swap(1, 'Consume')

// @ts-expect-error 32 bits take no bigint
count.store(1n)
// @ts-expect-error nothing takes a string
big.store('1')
// @ts-expect-error a boolean is no number
flag.store(1)
// @ts-expect-error binary128 takes a Float128
quad.fetchAdd(1)
// @ts-expect-error only fetchUpdate may decline
count.update(() => undefined)
// @ts-expect-error the index comes first
array.store(1)
// @ts-expect-error the pointee comes first
new AtomicPtr(8)
// @ts-expect-error a Float128 comes from its static methods
new Float128(0n)

typeOf<Extract<keyof AtomicU8 | keyof AtomicU128, 'wait'>>(undefined as never).is<never>(true)
typeOf<Extract<keyof AtomicF16, 'fetchAnd' | 'bitSet'>>(undefined as never).is<never>(true)
typeOf<Extract<keyof AtomicU32 | keyof AtomicU32Array, `_${string}`>>(undefined as never).is<never>(true)
