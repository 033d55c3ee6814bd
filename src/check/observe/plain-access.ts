/** Stands in for every way to a plain access of shared memory, and refuses those that cannot be followed. */

import { syncBuiltinESMExports } from 'node:module'
import { isSharedArrayBuffer } from 'node:util/types'
import threads from 'node:worker_threads'
import { AtomicU8, Consumer } from '../../index.js'
import type { WasmMemory } from '../../platform/host.js'
import { interceptMember, prototypeOf } from './members.js'
import type { Memories } from './memories.js'
import { Bytes, intercept, interceptClass } from './native.js'
import { isWatchable, type Recorder, report, unwatchAll, unwatched, watch, watchAll } from './watched.js'

interface Wasm {
  readonly Memory: { new (): WasmMemory; prototype: WasmMemory }
}

const { WebAssembly: wasm } = globalThis as unknown as { WebAssembly?: Wasm }

function watchDataViews(recorder: Recorder): void {
  for (const name of Object.getOwnPropertyNames(DataView.prototype)) {
    const [, verb, bits] = /^(get|set)\D+(\d+)$/.exec(name) ?? []
    if (!verb) continue
    intercept<DataView>(DataView.prototype, name, ({ buffer, byteOffset }, [at, value], call) => {
      const result = call()
      const start = byteOffset + Math.trunc(Number(at ?? 0))
      recorder.record(verb === 'get' ? 'read' : 'write', buffer, start, start + Number(bits) / 8, result ?? value)
      return result
    })
  }
}

function watchTypedArrays(recorder: Recorder): void {
  const watchIfShared = (made: unknown): object => (isWatchable(made) ? watch(made, recorder) : (made as object))
  /** For a function that reads all of its first argument. */
  const reading = ([first, ...rest]: unknown[], call: (parts: unknown[]) => unknown): object => {
    report(recorder, 'read', unwatched(first))
    return watchIfShared(call([unwatched(first), ...rest]))
  }
  for (const name of Object.getOwnPropertyNames(globalThis)) {
    if (/^(Big)?(Uint|Int|Float)\d+(Clamped)?Array$/.test(name)) interceptClass(globalThis, name, reading)
  }
  intercept(Buffer, 'from', (_, parts, call) => reading(parts, call))
  intercept(ArrayBuffer, 'isView', (_, parts, call) => call(parts.map(unwatched)))
  intercept(TextDecoder.prototype, 'decode', (_, [input, ...rest], call) => {
    const whole = isSharedArrayBuffer(input) ? new Bytes(input) : input
    const bytes = whole instanceof DataView ? new Bytes(whole.buffer, whole.byteOffset, whole.byteLength) : whole
    return reading([bytes, ...rest], call)
  })
  intercept(TextEncoder.prototype, 'encodeInto', (_, [text, bytes], call) => {
    const target = unwatched(bytes) as Uint8Array
    const result = call([text, target]) as { written: number }
    report(recorder, 'write', target.subarray(0, result.written))
    return result
  })
  intercept<SharedArrayBuffer>(SharedArrayBuffer.prototype, 'slice', (buffer, [start, end], call) => {
    report(recorder, 'read', new Bytes(buffer).subarray(start as number, end as number))
    return call()
  })
}

/** The functions of a `Buffer` that take other arrays, and refuse a proxy. */
function watchBufferArguments(recorder: Recorder): void {
  const read = (given: unknown): unknown => {
    report(recorder, 'read', unwatched(given))
    return unwatched(given)
  }
  const prototype = Buffer.prototype as object
  intercept(Buffer, 'concat', (_, [list, length], call) => call([Array.isArray(list) ? list.map(read) : list, length]))
  intercept(Buffer, 'compare', (_, parts, call) => call(parts.map(read)))
  for (const name of ['compare', 'equals']) intercept(prototype, name, (_, parts, call) => call(parts.map(read)))
  intercept(prototype, 'copy', (_, [given, start, ...rest], call) => {
    const target = unwatched(given) as Uint8Array
    const copied = call([target, start, ...rest]) as number
    report(recorder, 'write', target.subarray(start as number).subarray(0, copied))
    return copied
  })
}

/** A ring buffer calls the engine's own methods on the arrays that it is given, and those refuse a proxy. */
function watchRingArguments(): void {
  interceptMember(Consumer.prototype, '_measure', (_, parts, call) => call(parts.map(unwatched)))
  interceptMember(Consumer.prototype, 'read', (_, [target, ...range], call) => {
    const original = unwatched(target) as Uint8Array
    if (original === target) return call()
    const copy = Bytes.prototype.slice.call(original)
    const count = call([copy, ...range]) as number
    const [start = 0] = range as [number?]
    const watched = target as Uint8Array
    watched.set(copy.subarray(start, start + count), start)
    return count
  })
}

/** What is cloned or received brings typed arrays that no constructor here has made. */
function watchArrivals(recorder: Recorder): void {
  const arriving = (_: unknown, [first, ...rest]: unknown[], call: (parts: unknown[]) => unknown): unknown =>
    watchAll(call([unwatchAll(first), ...rest]), recorder)
  intercept(globalThis, 'structuredClone', arriving)
  intercept(threads, 'getEnvironmentData', arriving)
  intercept(threads, 'receiveMessageOnPort', arriving)
  syncBuiltinESMExports()
}

function refuseGrowth(memories: Memories, recorder: Recorder): void {
  const check = (buffer: ArrayBufferLike): void => {
    if (memories.numberOf(buffer))
      recorder.refuse('The checker does not follow the growth of a memory. Grow it in setup.')
  }
  intercept<SharedArrayBuffer>(SharedArrayBuffer.prototype, 'grow', (buffer, _, call) => {
    check(buffer)
    return call()
  })
  if (!wasm) return
  intercept<WasmMemory>(wasm.Memory.prototype, 'grow', (memory, [pages], call) => {
    if (pages) check(memory.buffer)
    const own = memories.isOwn(memory.buffer)
    const before = call()
    if (own) memories.adopt(memory.buffer)
    return before
  })
}

function refuseWebAssembly(holder: Wasm, recorder: Recorder): void {
  const check = (values: unknown): void => {
    const isShared = (value: unknown): boolean => value instanceof holder.Memory && isSharedArrayBuffer(value.buffer)
    if (!Object.values(Object(values) as object).some(isShared)) return
    recorder.refuse(
      'The checker cannot follow WebAssembly code that runs on shared memory. Write its part in JavaScript.',
    )
  }
  const checkImports = (imports: unknown): void => Object.values(Object(imports) as object).forEach(check)
  interceptClass(holder, 'Instance', (parts, construct) => {
    checkImports(parts[1])
    const instance = construct(parts) as { exports: object }
    check(instance.exports)
    return instance
  })
  intercept(holder, 'instantiate', (_, parts, call) => {
    checkImports(parts[1])
    return call()
  })
}

export function watchPlainAccess(memories: Memories, recorder: Recorder): void {
  interceptClass(globalThis, 'SharedArrayBuffer', (parts, construct) => memories.adopt(construct(parts)))
  if (wasm) {
    interceptClass(wasm, 'Memory', (parts, construct) => {
      const memory = construct(parts) as WasmMemory
      memories.adopt(memory.buffer)
      return memory
    })
    refuseWebAssembly(wasm, recorder)
  }
  watchDataViews(recorder)
  watchTypedArrays(recorder)
  watchBufferArguments(recorder)
  watchArrivals(recorder)
  refuseGrowth(memories, recorder)
  // The library then moves text through typed arrays.
  intercept(process, 'getBuiltinModule', (_, [name], call) =>
    name === 'node:buffer' ? { ...(call() as object), isAscii: undefined } : call(),
  )
  watchRingArguments()
  // It took its classes of typed arrays before these stand-ins were there.
  interceptMember(prototypeOf(new AtomicU8()._pack().access.region), 'elements', (_, __, call) => {
    const elements = call()
    return isWatchable(elements) ? watch(elements, recorder) : elements
  })
}
