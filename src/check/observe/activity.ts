/** Sees all that a model's code leaves to happen later. A thread follows promises and timers, and the rest is refused. */

import { createHook } from 'node:async_hooks'
import { stackOf } from '../../support/debugging.js'
import { intercept } from './native.js'

interface Timers {
  startTimer(callback: () => void, delay: number, repeats: boolean): object
  stopTimer(timer: unknown): boolean
}

export interface Supervisor {
  /** Whether the model's own code is running. */
  readonly active: boolean
  /** Present where timers are followed. */
  readonly work?: Timers
  /** The model has queued a microtask or a tick. */
  defer(): void
  /** Like `refuse`, from where nothing may be thrown. */
  object(reason: string): void
}

const JOBS = ['PROMISE', 'Microtask', 'TickObject']

/** Logging, and Node's synchronous functions, some of which make a request all the same. */
const HARMLESS = /node:internal\/console|WritableWorkerStdio|Sync.* \(node:|node:internal\/crypto\/random/

function standInForTimers(supervisor: Supervisor, work: Timers): void {
  for (const name of ['setTimeout', 'setInterval', 'setImmediate']) {
    intercept(globalThis, name, (_, [callback, ...parts], call) => {
      if (!supervisor.active || typeof callback !== 'function') return call()
      const delay = name === 'setImmediate' ? 0 : Math.max(Number(parts.shift()) || 1, 1)
      return work.startTimer(() => void Reflect.apply(callback, undefined, parts), delay, name === 'setInterval')
    })
    intercept(globalThis, name.replace('set', 'clear'), (_, [timer], call) =>
      work.stopTimer(timer) ? undefined : call(),
    )
  }
}

export function watchActivity(supervisor: Supervisor): void {
  const object = (what: string): void =>
    supervisor.object(
      `The checker does not follow ${what}. A thread may use promises, the library's async forms and the global timers.`,
    )
  createHook({
    init(_, type) {
      if (!supervisor.active || (type !== 'PROMISE' && HARMLESS.test(stackOf(30)))) return
      if (JOBS.includes(type)) supervisor.defer()
      else object(`the ${type} that this model started`)
    },
  }).enable()
  intercept(BroadcastChannel.prototype, 'postMessage', (_, __, call) =>
    supervisor.active ? object('messages on a BroadcastChannel') : call(),
  )
  // The engine settles these promises without any resource of Node's.
  const { WebAssembly: wasm } = globalThis as { WebAssembly?: object }
  for (const name of wasm ? ['compile', 'compileStreaming', 'instantiate', 'instantiateStreaming'] : []) {
    intercept(wasm as object, name, (_, __, call) => (supervisor.active ? object(`WebAssembly.${name}`) : call()))
  }
  if (supervisor.work) standInForTimers(supervisor, supervisor.work)
}
