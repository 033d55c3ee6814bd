/**
 * Catching the names that no class in a chain has. A proxy goes between a prototype and its parent, so whatever is found
 * before it costs no more than it did. It must go there before the class has subclasses or instances: otherwise JavaScriptCore
 * turns every array of the program into a slow one.
 */

import { fail } from './errors.js'
import { Inspectable } from './inspectable.js'

type Key = string | symbol

interface Traps {
  /** Returns undefined to go on up the chain. */
  get?: (key: Key, receiver: object) => unknown
  set?: (key: Key, receiver: object) => void
}

/** V8 does not look for the tag of `inspectable.ts` behind a proxy, so a prototype with one needs the tag itself. */
export function keepTag(prototype: object): void {
  const descriptor = Object.getOwnPropertyDescriptor(Inspectable.prototype, Symbol.toStringTag) as PropertyDescriptor
  Object.defineProperty(prototype, Symbol.toStringTag, descriptor)
}

export function trapMisses(prototype: object, { get, set }: Traps): void {
  keepTag(prototype)
  const trap = new Proxy(Object.create(Object.getPrototypeOf(prototype) as object) as object, {
    get: (target, key, receiver: object): unknown => get?.(key, receiver) ?? Reflect.get(target, key, receiver),
    set(target, key, value, receiver: object) {
      set?.(key, receiver)
      // So that from now on a constructor's assignment stops short of the trap.
      if (String(key).startsWith('_') && !(key in target)) Object.defineProperty(prototype, key, { writable: true })
      return Reflect.set(target, key, value, receiver)
    },
  })
  Object.setPrototypeOf(prototype, trap)
}

/** Makes `array[0]` throw, where it would read `undefined`, or set a property. */
export function refuseBrackets(
  { prototype }: { prototype: object },
  nameOf: (array: never) => string,
  read: string,
  write: string,
): object {
  const refuse = (method: string) => (key: Key, array: object) => {
    if (typeof key !== 'string' || !/^(-?\d+(\.\d+)?|NaN|undefined)$/.test(key)) return
    fail('ERR_INVALID_TYPE', `${nameOf(array as never)} cannot be indexed by [${key}]. Use ${method}.`, TypeError)
  }
  trapMisses(prototype, { get: refuse(`${read}(index)`), set: refuse(`${write}(index, value)`) })
  return prototype
}
