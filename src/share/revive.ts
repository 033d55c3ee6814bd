import { isTaken, releaseAll, take } from '../lifetime/claim.js'
import { wrongType } from '../support/errors.js'
import { Catalogue } from './catalogue.js'
import { everything } from './everything.js'
import { openParcel, type Parcel } from './parcel.js'
import { declaredAs } from './shareable.js'
import { walk } from './walk.js'

function unpack(parcel: unknown, catalogue: Catalogue): unknown {
  const { value, nodes, claim, instances } = openParcel(parcel)
  const { claims } = catalogue
  if (claim) claims?.check(claim)
  const handles = new Map<object, object>(nodes.map((node) => [node, catalogue.attach(node)]))
  const classes = new Map([...(instances ?? [])].map(([object, name]) => [object, declaredAs(name)]))
  const finish = (): unknown =>
    walk(value, (object, descend) => handles.get(object) ?? classes.get(object)?.restore(object, descend))
  const owners = nodes.filter(({ owns }) => owns).map((node) => handles.get(node) as object)
  return claim && claims ? claims.spend(claim, owners, finish) : finish()
}

/**
 * Turns a parcel back into the value that was given to `share`. Its handles work on the same memory as the sender's.
 *
 * @throws if the argument is no parcel, comes from an incompatible version, or owns something and was revived before.
 * After any other error but one from a class's `unpack`, the parcel still owns what it did.
 * @example
 * ```ts
 * const message: unknown = structuredClone(share({ hits: new AtomicU32(7) }))
 * // In the thread that receives it:
 * const { hits } = revive(message as Parcel<{ hits: AtomicU32 }>)
 * hits.load() // 7
 * ```
 */
export function revive<T>(parcel: Parcel<T>): T {
  return unpack(parcel, everything()) as T
}

/**
 * A `revive` for just these classes and layouts, so that a bundler can drop the rest. It refuses any other by name, and the
 * parcel stays usable.
 *
 * @example
 * ```ts
 * const reviveCounter = reviver(AtomicU32)
 * reviveCounter(share(new AtomicU32(7))).load() // 7
 * ```
 */
export function reviver(...types: object[]): <T>(parcel: Parcel<T>) => T {
  for (const type of types) {
    if (!('_revival' in Object(type) || '_viewIn' in Object(type))) wrongType('reviver', 'a class or a layout', type)
  }
  const catalogue = new Catalogue(types)
  return <T>(parcel: Parcel<T>) => unpack(parcel, catalogue) as T
}

/**
 * Releases what a parcel owns, for one that will not be revived. Returns false, and does nothing, if it owns nothing or
 * was already revived or discarded.
 */
export function discard(parcel: Parcel<unknown>): boolean {
  const { nodes, claim } = openParcel(parcel)
  if (!claim || isTaken(claim)) return false
  const owned = nodes.filter(({ owns }) => owns).map((node) => everything().attach(node))
  if (!take(claim, owned)) return false
  releaseAll(owned)
  return true
}
