/** Structured cloning copies a class instance by its fields, and would fail at a handle among them without saying where. */

import { isHandle } from '../memory/handle.js'
import { fail } from '../support/errors.js'

function partsOf(value: object): (readonly [step: string, part: unknown])[] {
  if (value instanceof Map || value instanceof Set) return [...value].map((part, index) => [`[${index}]`, part])
  if (ArrayBuffer.isView(value)) return []
  // By descriptor, so that no getter runs twice.
  const stepTo = (key: string): string => (Array.isArray(value) ? `[${key}]` : `.${key}`)
  return Object.keys(value).map((key) => [stepTo(key), Object.getOwnPropertyDescriptor(value, key)?.value])
}

function pathTo(root: unknown, isWanted: (value: object) => boolean): string | undefined {
  const paths = new Map<unknown, string>([[root, '']])
  for (const [value, path] of paths) {
    if (typeof value !== 'object' || value === null) continue
    if (isWanted(value)) return path
    if (isHandle(value)) continue
    for (const [step, part] of partsOf(value))
      if (typeof part === 'object' && !paths.has(part)) paths.set(part, path + step)
  }
  return undefined
}

/** For an object in `root` that `share` does not look into. */
export function refuseHiddenHandles(instance: object, root: unknown): void {
  const inner = pathTo(instance, isHandle)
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
