/** Rebuilds a layout from its description. It uses the public constructors, so their checks and limits all apply. */

import type { LayoutLike } from '../../atomic/layout-types.js'
import { type Arrival, type Builder, damaged, type Known, type Revival, unknownKind } from '../../memory/revival.js'
import { cached } from '../../support/cache.js'
import { array } from '../kinds/array.js'
import { NOTHING } from '../kinds/container.js'
import { lazy } from '../kinds/lazy.js'
import { padded } from '../kinds/padded.js'
import { toAnyType, toLayout, toType } from '../kinds/resolve.js'
import {
  bool,
  f16,
  f32,
  f64,
  i128,
  i16,
  i32,
  i64,
  i8,
  isize,
  u128,
  u16,
  u32,
  u64,
  u8,
  usize,
} from '../kinds/scalars.js'
import { slice } from '../kinds/slice.js'
import { StructLayout } from '../kinds/struct.js'
import { option, unionFrom } from '../kinds/tagged.js'
import { utf8 } from '../kinds/utf8.js'
import { anyValue, blob, list, string } from '../kinds/variable.js'
import { type Layout, refuseOwning } from '../layout.js'
import type { MessageLike } from '../types.js'
import { findDestructor } from './destructors.js'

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
    ['array', (length: number, element: LayoutLike) => array(element, length)],
    ['list', (_, element: LayoutLike) => list(element)],
    ['option', (_, type: LayoutLike) => option(type)],
    ['slice', (_, element: LayoutLike) => slice(element)],
    ['union', buildUnion],
    ['nothing', () => NOTHING],
    ['padded', (_, inner: LayoutLike) => padded(inner)],
    ['struct', buildStruct],
    ['utf8', utf8],
  ])
  for (const layout of [bool, i8, u8, i16, u16, i32, u32, i64, u64, i128, u128, isize, usize, f16, f32, f64]) {
    builders.set(layout._name, () => layout)
  }
  for (const [kind, type] of Object.entries({ anyValue, blob, string })) builders.set(kind, () => type)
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

function rebuild(text: string, known: Known): Layout {
  const [entries = [], roots = []] = parse(text)
  builders ??= makeBuilders()
  const built: LayoutLike[] = []
  const find = (index: unknown): LayoutLike => (typeof index === 'number' ? built[index] : undefined) ?? malformed()
  for (const entry of entries) {
    const [kind, parameters, ...parts] = (Array.isArray(entry) ? entry : malformed()) as [string, never, ...unknown[]]
    const build: Builder =
      kind === 'lazy'
        ? (root: number) => lazy(() => find(roots[root]))
        : (builders.get(kind) ?? known.builders.get(kind) ?? unknownKind(kind))
    built.push(build(parameters, ...(parts.map(find) as never[])) as LayoutLike)
  }
  roots.forEach(find)
  return toAnyType(find(roots[0]), 'revive')
}

/** It keeps what it makes, so that each message does not bring new view classes, which would be slow to make and slow to use. */
export function layoutFrom(text: string, known: Known): Layout {
  return cached(known.rebuilt, text, () => rebuild(text, known)) as Layout
}

/** The described layout, if a value of it fits there. */
export function layoutAt({ region, at, known }: Arrival<unknown>, text: string): Layout {
  const layout = toLayout(layoutFrom(text, known), 'revive')
  // Only an `Arc` holds such a layout, and nothing inside an `Arc` is shared on its own.
  if (layout._counted) refuseOwning(layout)
  region.place(at, layout.byteLength, layout.byteAlignment, 'revive')
  return layout
}

/** For a class whose handles are views of its layout. It brings all other views, and layouts as values, along. */
export const viewRevival = (layouts: Record<string, Builder>, handles?: Revival['handles']): Revival => ({
  layouts,
  handles: {
    View: (arrival) => layoutAt(arrival, arrival.details)._attach(arrival.region, arrival.at),
    Layout: ({ details, known }) => layoutFrom(details, known),
    ...handles,
  },
})
