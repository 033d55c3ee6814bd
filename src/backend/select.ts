/** Chooses this thread's backend, once, at the first use of memory. */

import { addressSpaceIsLimited } from '../platform/address-space.js'
import { SPIDERMONKEY } from '../platform/engine.js'
import { host } from '../platform/host.js'
import { fail } from '../support/errors.js'
import { type CriticalSection, plain, type Primitives } from './primitives.js'

/** The ways in which this library can reach memory. */
export type Backend = 'wasm' | 'atomics' | 'local' | 'critical-section'

/** The settings of `configure`. */
export interface Configuration {
  /** The backend to use, in place of the fastest that the host has. `'atomics'` never touches WebAssembly. */
  backend?: Backend | undefined
  /** Whether to compile layouts, where the host allows it. By default on in Node, Bun and Deno, and off in browsers. */
  compile?: boolean | undefined
  /** Records where each borrow of an `AtomicRefCell` is taken, for the error of a conflict. It is slow, and may be set at any time. */
  debug?: boolean | undefined
  /** The host's lock. Selects the `critical-section` backend. */
  criticalSection?: CriticalSection | undefined
  /** Throw rather than fall back to `local`, where nothing can be shared. */
  requireShared?: boolean | undefined
}

export interface Choice {
  readonly backend: Backend
  /** Present unless nothing stood against the fastest backend. */
  readonly reason: string | undefined
  /** Puts primitives inside the host's critical section. It comes from `configure`, so that others can shed the code. */
  readonly guard?: ((inner: Primitives) => Primitives) | undefined
}

export const NO_SHARED_MEMORY = 'this host has no SharedArrayBuffer or no Atomics'
export const ISOLATION_ADVICE =
  'A web page needs the headers "Cross-Origin-Opener-Policy: same-origin" and "Cross-Origin-Embedder-Policy: require-corp"'

export const selection: { choice?: Choice; used: boolean } = { used: false }

const wasmRefused = (cause: unknown): string => `WebAssembly was refused (${String(cause)})`

/** Why WebAssembly cannot be used, or undefined if it can. Memories are scarce, so one is tried only on request. */
export function wasmObstacle(tryMemory: boolean): string | undefined {
  const wasm = host.WebAssembly
  if (!wasm) return 'this host has no WebAssembly'
  try {
    // The empty module: a content security policy refuses even this, in WebKit only once it is instantiated.
    new wasm.Instance(new wasm.Module(new Uint8Array([0, 97, 115, 109, 1, 0, 0, 0])), {})
    if (tryMemory) new wasm.Memory({ initial: 1, maximum: 1, shared: true })
    return undefined
  } catch (error) {
    return wasmRefused(error)
  }
}

function detect(tryMemory: boolean): Choice {
  if (!host.SharedArrayBuffer || !host.Atomics) return { backend: 'local', reason: NO_SHARED_MEMORY }
  // A memory reserves up to 10 GiB of address space, which the program's workers may need.
  const reason = addressSpaceIsLimited() ? wasmRefused('the address space is limited') : wasmObstacle(tryMemory)
  return { backend: reason ? 'atomics' : 'wasm', reason }
}

/** The choice so far, which `configure` may still replace. */
export function choice(tryMemory = false): Choice {
  selection.choice ??= detect(tryMemory)
  return selection.choice
}

/** The choice, which is final from here on. */
export function backend(): Backend {
  selection.used = true
  return choice().backend
}

export function primitivesFor(shared: boolean): Primitives {
  const name = backend()
  const { guard } = choice()
  // A plain ArrayBuffer may be a mapped file, so only the backends for hosts without Atomics access it plainly.
  // They do use Atomics on shared memory if it is there, and so agree with threads on the other backends.
  const native = shared || name === 'wasm' || name === 'atomics' ? (host.Atomics as Primitives | undefined) : undefined
  if (guard) return guard(native ?? plain())
  if (shared && !native) fail('ERR_CONFIGURATION', 'Shared memory needs Atomics, or configure({ criticalSection }).')
  // SpiderMonkey follows a store with a fence, which takes four times as long as an exchange.
  if (native && SPIDERMONKEY) return { __proto__: native, store: native.exchange } as unknown as Primitives
  return native ?? plain()
}

/** For messages on the `local` backend. */
export const whyNotShared = (): string => `the backend is local (${choice().reason ?? ''}). ${ISOLATION_ADVICE}`
