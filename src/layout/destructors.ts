/**
 * The destructors that this thread knows. A function cannot cross threads, so a parcel names the struct, and the receiver
 * runs the destructor of its own struct of that name and those fields.
 */

import { fail, show } from '../support/errors.js'
import type { Layout } from './layout.js'

export type Destructor = (view: never) => void
export type Entries = readonly (readonly [name: string, layout: Layout])[]

const known = /* @__PURE__ */ new Map<string, Destructor>()

const keyOf = (name: string, entries: Entries): string =>
  JSON.stringify([name, entries.map(([field, layout]) => [field, layout._name])])

export function registerDestructor(name: string, entries: Entries, destructor: Destructor): void {
  known.set(keyOf(name, entries), destructor)
}

export function findDestructor(name: string, entries: Entries): Destructor {
  const key = keyOf(name, entries)
  if (!known.has(key)) {
    const advice = 'Import the module that defines that struct here too, with the same name, fields and drop.'
    fail('ERR_UNKNOWN_DESTRUCTOR', `This thread does not know the destructor of ${show(name)}. ${advice}`)
  }
  // Looked up anew, so that it follows a module that is reloaded.
  return (view) => known.get(key)?.(view)
}
