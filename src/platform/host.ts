/** The host's globals. Each is read when needed, and all are optional, so importing the package requires none. */

/** A `WebAssembly.Memory`, described by shape so that these types need no DOM library. */
export interface WasmMemory {
  /** Its bytes. */
  readonly buffer: ArrayBufferLike
  /** Adds pages of 64 KiB, and returns how many there were. */
  grow(pages: number): number
}

/** An `AbortSignal`, described by shape so that these types need no DOM library. */
export interface AbortSignalLike {
  /** Whether it has fired. */
  readonly aborted: boolean
  /** What an aborted wait rejects with. */
  readonly reason: unknown
  /** Called when a wait starts. */
  addEventListener(type: 'abort', listener: () => void): void
  /** Called when a wait ends. */
  removeEventListener(type: 'abort', listener: () => void): void
}

export type MessageChannelClass = new () => {
  readonly port1: { onmessage: (() => void) | null; close(): void }
  readonly port2: { postMessage(message: unknown): void }
}

interface Host {
  Atomics?: Atomics & {
    pause?: () => void
    waitAsync?: (words: Int32Array, index: number, value: number, timeout: number) => { value: unknown }
  }
  SharedArrayBuffer?: SharedArrayBufferConstructor
  WebAssembly?: {
    Memory: new (limits: { initial: number; maximum: number; shared: true }) => WasmMemory
    Module: new (bytes: Uint8Array) => object
    Instance: new (module: object, imports: object) => { exports: object }
  }
  Float16Array?: new (buffer: ArrayBufferLike, byteOffset: number, length: number) => ArrayBufferView
  TextEncoder?: new () => { encodeInto(text: string, bytes: Uint8Array): { read: number; written: number } }
  TextDecoder?: new (label: string, options: { ignoreBOM: boolean }) => { decode(bytes: Uint8Array): string }
  crypto?: { getRandomValues(words: Uint32Array): Uint32Array }
  navigator?: { hardwareConcurrency?: number }
  process?: { getBuiltinModule?(name: string): unknown; memoryUsage?: { rss?(): number } }
  performance?: { now(): number }
  setTimeout?: (callback: () => void, milliseconds: number) => unknown
  clearTimeout?: (timer: unknown) => void
  setInterval?: (callback: () => void, milliseconds: number) => unknown
  clearInterval?: (timer: unknown) => void
  setImmediate?: (callback: () => void) => unknown
  MessageChannel?: MessageChannelClass
  Deno?: {
    unrefTimer?(timer: unknown): void
    permissions: { querySync(wanted: { name: 'read'; path: string }): { state: string } }
  }
  document?: unknown
  AudioWorkletGlobalScope?: unknown
}

export const host = globalThis as object as Host

/** One of Node's modules, in the hosts that have them. */
export const builtin = (name: string): unknown => host.process?.getBuiltinModule?.(`node:${name}`)

/** The size of the process, where the host tells it. */
export function residentBytes(): number | undefined {
  try {
    return host.process?.memoryUsage?.rss?.()
  } catch {
    // It is read from a file, which a sandbox may lack.
    return undefined
  }
}

/** Tests by tag rather than `instanceof`, which fails across realms and needs the global. */
export function isKind(value: unknown, tag: 'ArrayBuffer' | 'SharedArrayBuffer' | 'WebAssembly.Memory'): boolean {
  return Object.prototype.toString.call(value) === `[object ${tag}]`
}

/**
 * A value that all copies of this package in a thread have in common, made on first use. Releases share it too, so a
 * value of another shape needs another name. Where the global object is frozen, the caller has one of its own.
 */
export function perThread<T>(name: string, make: () => T, holder: object = host): T {
  const key = Symbol.for(`portable-atomics.${name}`)
  const value = (holder as Record<symbol, T>)[key] ?? make()
  Reflect.defineProperty(holder, key, { value })
  return value
}

export function hostRandomWords(): Uint32Array {
  const words = new Uint32Array(4)
  try {
    if (host.crypto) return host.crypto.getRandomValues(words)
  } catch {
    // workerd refuses outside a handler.
  }
  return words.map(() => Math.random() * 2 ** 32)
}

/** An identifier that no other thread will make. */
export const uniqueId = (): string => hostRandomWords().join('-')

let scratchWord: Int32Array | undefined

/** A word that only this thread sees and that stays zero, for fences and sleeps. */
export function scratch(): Int32Array {
  scratchWord ??= new Int32Array(new (host.SharedArrayBuffer ?? ArrayBuffer)(4))
  return scratchWord
}

/** Blocks for a while. In a host that cannot sleep, it returns false at once. */
export function sleep(milliseconds: number): boolean {
  return !!host.SharedArrayBuffer && !!host.Atomics?.wait(scratch(), 0, 0, milliseconds)
}

let blockingAllowed: boolean | undefined

/** False on a browser's main thread and in an AudioWorklet. */
export function canBlock(): boolean {
  if (blockingAllowed === undefined) {
    try {
      sleep(0)
      // Without shared memory the engine cannot be asked, so go by the kind of global scope.
      // Firefox would let a worklet block, and the sound stop.
      blockingAllowed = !host.AudioWorkletGlobalScope && (!!host.SharedArrayBuffer || !host.document)
    } catch {
      blockingAllowed = false
    }
  }
  return blockingAllowed
}
