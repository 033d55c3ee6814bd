/** Rebuilds a layout from its description. It uses the public constructors, so their checks and limits all apply. */

import { Arc } from '../arc/arc.js'
import { RefCount, type RefCountOptions } from '../arc/ref-count.js'
import { Weak } from '../arc/weak.js'
import { atomicClasses, AtomicPtr } from '../atomic/generated/index.js'
import type { LayoutLike } from '../atomic/layout-types.js'
import { AtomicCell } from '../cell/atomic-cell.js'
import { AtomicMaybeUninit } from '../cell/atomic-maybe-uninit.js'
import { AtomicRefCell } from '../cell/atomic-ref-cell.js'
import { findDestructor } from '../layout/identity/destructors.js'
import { array } from '../layout/kinds/array.js'
import { NOTHING } from '../layout/kinds/container.js'
import { lazy } from '../layout/kinds/lazy.js'
import { padded } from '../layout/kinds/padded.js'
import { toAnyType, toType } from '../layout/kinds/resolve.js'
import { bool, f16, f32, f64, i128, i16, i32, i64, i8, u128, u16, u32, u64, u8 } from '../layout/kinds/scalars.js'
import { slice } from '../layout/kinds/slice.js'
import { StructLayout } from '../layout/kinds/struct.js'
import { option, unionFrom } from '../layout/kinds/tagged.js'
import { utf8 } from '../layout/kinds/utf8.js'
import { anyValue, blob, list, string } from '../layout/kinds/variable.js'
import type { Layout } from '../layout/layout.js'
import type { MessageLike } from '../layout/types.js'
import type { RecoveryOptions } from '../lifetime/holders.js'
import { show } from '../support/errors.js'
import { Barrier } from '../sync/barrier.js'
import { Condvar } from '../sync/condvar.js'
import { Mutex } from '../sync/mutex.js'
import { OnceCell } from '../sync/once-cell.js'
import { RwLock } from '../sync/rw-lock.js'
import { Semaphore } from '../sync/semaphore.js'
import { WaitGroup } from '../sync/wait-group.js'
import { damaged, incompatible } from './parcel.js'

type Builder = (parameters: never, ...parts: LayoutLike[]) => MessageLike

type Recovery = RecoveryOptions | 0

function buildStruct(parameters: unknown, ...parts: LayoutLike[]): LayoutLike {
  const { name, fields, drop } = Object(parameters) as Record<string, unknown>
  if (typeof name !== 'string' || !Array.isArray(fields) || fields.length !== parts.length) malformed()
  if (new Set(fields.filter((field) => typeof field === 'string')).size !== parts.length) malformed()
  const entries = parts.map((part, index) => [String(fields[index]), toType(part, name)] as const)
  return new StructLayout(name, entries, drop ? findDestructor(name, entries) : undefined)
}

function buildUnion(kinds: unknown, ...parts: LayoutLike[]): MessageLike {
  if (!Array.isArray(kinds) || kinds.length !== parts.length || !kinds.every((kind) => typeof kind === 'string'))
    malformed()
  return unionFrom(kinds.map((kind, index) => [kind, parts[index]]))
}

function makeBuilders(): Map<string, Builder> {
  const builders = new Map<string, Builder>([
    ['array', (length: number, element) => array(element, length)],
    ['AtomicPtr', (byteLength: number) => AtomicPtr.of({ byteLength })],
    ['list', (_, element) => list(element)],
    ['option', (_, type) => option(type)],
    ['slice', (_, element) => slice(element)],
    ['union', buildUnion],
    ['nothing', () => NOTHING],
    ['padded', (_, inner) => padded(inner)],
    ['AtomicRefCell', (options: Recovery, contents) => AtomicRefCell.of(contents, options || undefined)],
    ['RwLock', (options: Recovery, contents) => RwLock.of(contents, options || undefined)],
    ['Semaphore', (options: Recovery) => Semaphore.of(options || undefined)],
    ['RefCount', (options: RefCountOptions) => RefCount.of(options)],
    ['struct', buildStruct],
    ['utf8', utf8],
  ])
  for (const layout of [bool, i8, u8, i16, u16, i32, u32, i64, u64, i128, u128, f16, f32, f64]) {
    builders.set(layout._name, () => layout)
  }
  for (const [kind, type] of Object.entries({ anyValue, blob, string })) builders.set(kind, () => type)
  for (const [kind, Class] of Object.entries(atomicClasses())) builders.set(kind, () => Class)
  for (const [kind, Class] of Object.entries({
    Arc,
    AtomicCell,
    AtomicMaybeUninit,
    Mutex,
    OnceCell,
    Weak,
  })) {
    builders.set(kind, (_, contents) => Class.of(contents))
  }
  for (const [kind, Class] of Object.entries({ Barrier, Condvar, WaitGroup }))
    builders.set(kind, () => Class._resolve())
  return builders
}

let builders: Map<string, Builder> | undefined

function malformed(): never {
  return damaged('a layout in it is malformed')
}

function parse(text: unknown): unknown[][] {
  try {
    const lists: unknown = JSON.parse(text as string)
    if (Array.isArray(lists) && lists.length === 2 && lists.every(Array.isArray)) return lists
  } catch {
    // Reported below.
  }
  return malformed()
}

function rebuild(text: string): Layout {
  const [entries = [], roots = []] = parse(text)
  builders ??= makeBuilders()
  const built: LayoutLike[] = []
  const find = (index: unknown): LayoutLike => (typeof index === 'number' ? built[index] : undefined) ?? malformed()
  for (const entry of entries) {
    const [kind, parameters, ...parts] = (Array.isArray(entry) ? entry : malformed()) as [string, never, ...unknown[]]
    const build: Builder | undefined =
      kind === 'lazy' ? (root: number) => lazy(() => find(roots[root])) : builders.get(kind)
    if (!build) incompatible(`has a layout of the kind ${show(kind)}, which this thread does not know`)
    built.push(build(parameters, ...parts.map(find)) as LayoutLike)
  }
  roots.forEach(find)
  return toAnyType(find(roots[0]), 'revive')
}

const MOST_KEPT = 1024
/** So that each message does not bring new view classes, which would be slow to make and slow to use. */
const rebuilt = /* @__PURE__ */ new Map<string, Layout>()

export function layoutFrom(text: string): Layout {
  let layout = rebuilt.get(text)
  if (!layout) {
    if (rebuilt.size >= MOST_KEPT) rebuilt.clear()
    layout = rebuild(text)
    rebuilt.set(text, layout)
  }
  return layout
}
