/** The users' own classes in parcels. */

import { Handle } from '../memory/handle.js'
import { perThread } from '../platform/host.js'
import { checkFunction, checkOptions } from '../support/arguments.js'
import { fail, show, wrongType } from '../support/errors.js'
import { type Copying, type Descend, filling } from './walk.js'

/** Options of `shareable`. */
export interface ShareableOptions<Instance, Data> {
  /** By which other threads find the class. */
  name: string
  /** The data that stands for an instance. It may hold handles. The default is its own enumerable fields. */
  pack?: ((instance: Instance) => Data) | undefined
  /** Makes an instance from that data. The default gives the class's prototype to the fields, and calls no constructor. */
  unpack?: ((data: Data) => Instance) | undefined
}

interface Declaration {
  /** A replacement for `walk`. What stands for an instance in a parcel is entered in `names`. */
  reduce(instance: object, descend: Descend, again: boolean, names?: Map<object, string>): object | undefined
  restore(reduced: object, descend: Descend): object | undefined
}

const byName = /* @__PURE__ */ new Map<string, Declaration>()
const byPrototype = /* @__PURE__ */ new WeakMap<object, Declaration>()

/** The `pack` of each prototype, for other copies of this module, such as the model checker's. */
export const packers = (): WeakMap<object, (instance: never) => unknown> => perThread('packers', () => new WeakMap())

export const declarationOf = (instance: object): Declaration | undefined =>
  byPrototype.get(Object.getPrototypeOf(instance) as object)

export const declaredAs = (name: string): Declaration =>
  byName.get(name) ??
  fail('ERR_UNKNOWN_CLASS', `This thread does not know the class ${show(name)}. Call shareable for it here too.`)

function hidesItsData(prototype: object): boolean {
  const TypedArray = Object.getPrototypeOf(Uint8Array) as typeof Uint8Array
  const classes = [
    Array,
    Map,
    Set,
    WeakMap,
    WeakSet,
    Date,
    RegExp,
    Error,
    Promise,
    ArrayBuffer,
    DataView,
    TypedArray,
    Handle,
  ]
  return classes.some((builtIn) => prototype instanceof builtIn)
}

const fill = (source: object, copy: object, descend: Descend): object | undefined =>
  descend(filling(source, copy), copy)

function* deriving(part: unknown, make: (copy: unknown) => object): Copying {
  return make(yield part)
}

/**
 * Lets the instances of a class go through `share`, with the handles that they hold. Each thread must call it, so put it beside
 * the class. A later call with the same name takes the place of an earlier one.
 *
 * @example
 * ```ts
 * class Meter {
 *   hits = new AtomicU32()
 * }
 * shareable(Meter, { name: 'Meter' })
 * revive(structuredClone(share(new Meter()))) instanceof Meter // true
 * ```
 */
export function shareable<Instance extends object, Data = Instance>(
  Class: abstract new (...parts: never[]) => Instance,
  options: ShareableOptions<Instance, Data>,
): void {
  if (typeof Class !== 'function' || !Class.prototype) wrongType('shareable', 'a class', Class)
  const { name, pack, unpack } = checkOptions(options, ['name', 'pack', 'unpack'], 'shareable')
  if (typeof name !== 'string' || name === '')
    wrongType('shareable', 'a name, by which other threads find the class', name)
  for (const given of [pack, unpack]) if (given !== undefined) checkFunction(given, 'shareable')
  const prototype = Class.prototype as object
  if (!(pack && unpack) && hidesItsData(prototype)) {
    wrongType('shareable', 'pack and unpack for a class whose data is not in its fields', pack && unpack)
  }
  const declaration: Declaration = {
    reduce(instance, descend, again, names) {
      const named = (reduced: object): object => {
        names?.set(reduced, name)
        return reduced
      }
      if (!pack && !unpack) return fill(instance, named({}), descend)
      // The data is made whole first, so it cannot lead back to its own instance.
      if (again) {
        const cause = `A ${name} leads back to itself, which only a class without pack and unpack may.`
        fail('ERR_NOT_SHAREABLE', cause, TypeError)
      }
      return descend(deriving(pack ? pack(instance as Instance) : { ...instance }, (data) => named({ data })))
    },
    restore(reduced, descend) {
      if (!pack && !unpack) return fill(reduced, Object.create(prototype) as object, descend)
      return descend(
        deriving((reduced as { data?: unknown }).data, (data) =>
          unpack ? unpack(data as Data) : (Object.create(prototype, Object.getOwnPropertyDescriptors(data)) as object),
        ),
      )
    },
  }
  byName.set(name, declaration)
  byPrototype.set(prototype, declaration)
  if (pack) packers().set(prototype, pack)
}
