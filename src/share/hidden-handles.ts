/** Structured cloning copies a class instance by its fields, and would fail at a handle among them without saying where. */

import { isHandle } from '../memory/handle.js'
import { isPlainObject } from '../support/arguments.js'
import { fail } from '../support/errors.js'

/** An immutable value of one of the library's classes, which structured cloning would strip of its class. */
interface Data {
  _asData(): [kind: string, details: unknown]
}

export const isData = (value: object): value is Data => '_asData' in value && !isPlainObject(value)

function partsOf(value: object): (readonly [step: string, part: unknown])[] {
  if (value instanceof Map || value instanceof Set) return [...value].map((part, index) => [`[${index}]`, part])
  if (ArrayBuffer.isView(value)) return []
  // By descriptor, so that no getter runs twice.
  const stepTo = (key: string): string => (Array.isArray(value) ? `[${key}]` : `.${key}`)
  return Object.keys(value).map((key) => [stepTo(key), Object.getOwnPropertyDescriptor(value, key)?.value])
}

/** It passes over what is in `searched`, and adds to that. */
export function pathTo(
  root: unknown,
  isWanted: (value: object) => boolean,
  searched = new Set<object>(),
): string | undefined {
  const paths = new Map<unknown, string>([[root, '']])
  for (const [value, path] of paths) {
    if (typeof value !== 'object' || value === null || searched.has(value)) continue
    searched.add(value)
    if (isWanted(value)) return path
    if (isHandle(value)) continue
    for (const [step, part] of partsOf(value))
      if (typeof part === 'object' && !paths.has(part)) paths.set(part, path + step)
  }
  return undefined
}

/** For an object in `root` that `share` does not look into. `searched` is the same for all of one `root`. */
export function refuseHiddenHandles(instance: object, root: unknown, searched: Set<object>): void {
  const inner = pathTo(instance, (value) => isHandle(value) || isData(value), searched)
  if (inner === undefined) return
  const outer = `value${pathTo(root, (value) => value === instance) ?? '…'}`
  const name = (instance.constructor as { name?: string } | undefined)?.name ?? 'Class'
  const cause = `Cannot share ${outer}${inner}: it is inside an instance of ${name}`
  fail(
    'ERR_NOT_SHAREABLE',
    `${cause}. Call shareable(${name}, { name }) in each thread, or use a plain object.`,
    TypeError,
  )
}
