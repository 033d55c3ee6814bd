/** The public face of backend selection. */

import { codeGeneration, mayCompile } from '../platform/code-generation.js'
import { canBlock, host } from '../platform/host.js'
import { checkFlag, checkOptions } from '../support/arguments.js'
import { debugging } from '../support/debugging.js'
import { fail, outOfRange, show, wrongType } from '../support/errors.js'
import { type CriticalSection, guarded, type Primitives } from './primitives.js'
import {
  type Backend,
  choice,
  type Configuration,
  ISOLATION_ADVICE,
  NO_SHARED_MEMORY,
  selection,
  wasmObstacle,
} from './select.js'

/** What this thread runs on. */
export interface Capabilities {
  /** The backend for values that the library allocates. A view of a plain buffer never uses `wasm`. */
  readonly backend: Backend
  /** Why that backend was chosen. */
  readonly reason: string
  /** Whether values can be sent to other threads. */
  readonly shared: boolean
  /** Whether this thread may call the blocking waits. */
  readonly canBlock: boolean
  /** Whether async waits are woken by the engine. If not, they poll. */
  readonly waitAsync: boolean
  /** Whether layouts are compiled to code of their own. */
  readonly compile: boolean
}

const BACKENDS: readonly Backend[] = ['wasm', 'atomics', 'local', 'critical-section']

let settings: Configuration = {}

function refuse(cause: string): never {
  return fail('ERR_CONFIGURATION', `configure: ${cause}.`)
}

function checkSettings(options: Configuration): Configuration {
  const given = checkOptions(options, ['backend', 'compile', 'criticalSection', 'debug', 'requireShared'], 'configure')
  const { backend } = given
  if (backend !== undefined && !BACKENDS.includes(backend)) {
    if (typeof backend !== 'string') wrongType('configure', 'a string as backend', backend)
    outOfRange(`configure has no backend ${show(backend)}. It takes: ${BACKENDS.join(', ')}.`, 'ERR_CONFIGURATION')
  }
  const section = given.criticalSection as Partial<CriticalSection> | null | undefined
  if (section !== undefined && (typeof section?.acquire !== 'function' || typeof section.release !== 'function')) {
    wrongType('configure', '{ acquire, release } as criticalSection', section)
  }
  checkFlag(given.requireShared, 'configure', 'requireShared')
  checkFlag(given.debug, 'configure', 'debug')
  checkFlag(given.compile, 'configure', 'compile')
  return given
}

function merge<Key extends keyof Configuration>(key: Key, given: Configuration): Configuration[Key] {
  if (settings[key] !== undefined && given[key] !== undefined && settings[key] !== given[key]) {
    refuse(`${key} was already set to something else. Set it in one place`)
  }
  return given[key] ?? settings[key]
}

/**
 * Chooses the backend for this thread. Each thread configures itself, before it makes or revives any value.
 *
 * @throws if a value was already made, if the settings contradict each other or an earlier call, or if the host
 * lacks what they ask for.
 * @example
 * ```ts
 * configure({ backend: 'atomics', requireShared: true })
 * ```
 */
export function configure(options: Configuration): void {
  const given = checkSettings(options)
  if (given.debug !== undefined && Object.keys(given).length === 1) {
    debugging.on = given.debug
    return
  }
  if (selection.used) refuse('this thread already uses shared memory. Call it before making or reviving any value')
  const criticalSection = merge('criticalSection', given)
  const requireShared = merge('requireShared', given)
  const compile = merge('compile', given)
  const backend = merge('backend', given) ?? (criticalSection && 'critical-section')

  if (backend === 'critical-section') {
    if (!criticalSection) refuse('the critical-section backend needs criticalSection: { acquire, release }')
  } else if (criticalSection) {
    refuse(`the ${backend} backend takes no criticalSection. Leave one of the two out`)
  } else if (backend === 'local') {
    if (requireShared) refuse('the local backend shares nothing, which contradicts requireShared. Leave one out')
  } else if (backend ?? requireShared) {
    if (!host.SharedArrayBuffer || !host.Atomics) refuse(`${NO_SHARED_MEMORY}. ${ISOLATION_ADVICE}`)
    const obstacle = backend === 'wasm' && wasmObstacle(true)
    if (obstacle) refuse(`${obstacle}. Leave backend out to fall back to atomics`)
  }

  settings = { backend, compile, criticalSection, requireShared }
  debugging.on = given.debug ?? debugging.on
  codeGeneration.wanted = compile
  const guard = criticalSection && ((inner: Primitives): Primitives => guarded(inner, criticalSection))
  if (backend) selection.choice = { backend, guard, reason: 'chosen by configure' }
}

/** Tells which backend this thread uses, and why. Asking does not count as a use: `configure` may follow. */
export function capabilities(): Capabilities {
  const { backend, reason = 'shared WebAssembly memory is available' } = choice(true)
  const shared = backend !== 'local'
  const waitAsync = shared && !!host.SharedArrayBuffer && !!host.Atomics && 'waitAsync' in host.Atomics
  return { backend, reason, shared, canBlock: canBlock(), waitAsync, compile: mayCompile() }
}
