/**
 * The destructors that this thread knows. A function cannot cross threads, so a parcel names the struct, and the receiver
 * runs the destructor of its own struct of that name and those fields.
 */

import { fail, show } from '../../support/errors.js'
import type { Destructor, Layout } from '../layout.js'

export type Entries = readonly (readonly [name: string, layout: Layout])[]

const known = /* @__PURE__ */ new Map<string, Destructor>()

const shapes = /* @__PURE__ */ new Map<string, number>()
const shapeByLayout = /* @__PURE__ */ new WeakMap<Layout, number>()

/**
 * Equal for layouts that are built alike. A layout without parts goes by its name, which unlike its description needs
 * nothing of a `lazy` that may not be defined yet.
 */
function shapeOf(layout: Layout): number | string {
  if (layout._depth === 0) return layout._name
  if (!shapeByLayout.has(layout)) {
    const [kind, parameters, ...parts] = layout._describe()
    const text = JSON.stringify([kind, parameters, (parts as Layout[]).map(shapeOf)])
    if (!shapes.has(text)) shapes.set(text, shapes.size)
    shapeByLayout.set(layout, shapes.get(text) as number)
  }
  return shapeByLayout.get(layout) as number
}

const keyOf = (name: string, entries: Entries): string =>
  JSON.stringify([name, entries.map(([field, layout]) => [field, shapeOf(layout)])])

export function registerDestructor(name: string, entries: Entries, destructor: Destructor): void {
  known.set(keyOf(name, entries), destructor)
}

export function findDestructor(name: string, entries: Entries): Destructor {
  const key = keyOf(name, entries)
  if (!known.has(key)) {
    const advice =
      'Import the module that defines that struct here too, with the same name, fields, drop and copy of portable-atomics.'
    fail('ERR_UNKNOWN_DESTRUCTOR', `This thread does not know the destructor of ${show(name)}. ${advice}`)
  }
  // Looked up anew, so that it follows a module that is reloaded.
  return (view) => known.get(key)?.(view)
}
