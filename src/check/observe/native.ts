/** The engine's own, taken before the checker puts its stand-ins there. */

import threads from 'node:worker_threads'

export const atomics: Atomics = Atomics
export const Bytes: Uint8ArrayConstructor = Uint8Array
export const compareBytes: (a: Uint8Array, b: Uint8Array) => number = Buffer.compare.bind(Buffer)
export const { setImmediate: realImmediate } = globalThis
export const { receiveMessageOnPort: receive } = threads

export type Method = (this: never, ...parts: never[]) => unknown

export function replace(object: object, name: PropertyKey, value: unknown): void {
  Object.defineProperty(object, name, { value, configurable: true, writable: true })
}

/** Puts `around` in place of a method. It gets the receiver, the arguments, and a way to call the method. */
// eslint-disable-next-line @typescript-eslint/no-unnecessary-type-parameters -- the caller names the receiver's type
export function intercept<Self>(
  object: object,
  name: string,
  around: (self: Self, parts: unknown[], call: (parts?: unknown[]) => unknown) => unknown,
): void {
  const descriptor = Object.getOwnPropertyDescriptor(object, name) ?? { value: Reflect.get(object, name) as unknown }
  const slot = 'get' in descriptor ? 'get' : 'value'
  const method = Reflect.get(descriptor, slot) as Method
  function intercepted(this: Self, ...parts: unknown[]): unknown {
    return around(this, parts, (given = parts) => Reflect.apply(method, this, given))
  }
  Object.defineProperty(object, name, { configurable: true, ...descriptor, [slot]: intercepted })
}

/** Has `made` see, and perhaps replace, all that a constructor makes, by whichever way it is reached. */
export function interceptClass(
  holder: object,
  name: string,
  made: (parts: unknown[], construct: (parts: unknown[]) => object) => object,
): void {
  const Native = Reflect.get(holder, name) as new (...parts: unknown[]) => object
  const standIn: object = new Proxy(Native, {
    construct: (_, parts: unknown[], target) =>
      made(parts, (given) => Reflect.construct(Native, given, target === standIn ? Native : target) as object),
    // The engine refuses a proxy as the result of `subarray`.
    get: (_, key, receiver): unknown => (key === Symbol.species ? Native : Reflect.get(Native, key, receiver)),
  })
  replace(holder, name, standIn)
  replace(Native.prototype as object, 'constructor', standIn)
}
