/** Handles that synchronise for themselves, such as cells and locks, and the one layout class that they all use. */

import { type Access, Place } from '../../memory/access.js'
import { alignUp } from '../../support/align.js'
import { cached } from '../../support/cache.js'
import { wrongType } from '../../support/errors.js'
import type { Inspect } from '../../support/inspectable.js'
import type { Description, Layout, Reading, Writing } from '../layout.js'
import { LocatedView, type Location } from '../views/view.js'
import { BaseLayout } from './base.js'
import { toLayout } from './resolve.js'

export interface ContainerSpec {
  /** The class's name, which is part of the parcel format. */
  readonly kind: string
  /** The bytes of state that come first, and their alignment. */
  readonly header: number
  readonly alignment: number
  /** Bytes of state that follow the contents. */
  readonly trailer?: number
  /** It is the form that records its holders. */
  readonly recoverable?: boolean
  /** What its description needs besides the kind and the contents. */
  readonly parameters?: unknown
  attach(place: Place): Container
}

export class ContainerLayout extends BaseLayout {
  /** Where the contents start. */
  readonly offset: number
  readonly _get = (access: Access, at: number): Container => this.spec.attach(new Place(access, at))

  constructor(
    readonly spec: ContainerSpec,
    readonly contents: Layout,
  ) {
    const { kind, header, alignment, trailer = 0 } = spec
    const offset = alignUp(header, contents.byteAlignment)
    const byteAlignment = Math.max(alignment, contents.byteAlignment)
    const byteLength = alignUp(alignUp(offset + contents.byteLength, alignment) + trailer, byteAlignment)
    const name = contents === NOTHING ? kind : `${kind}<${contents._name}>`
    super({ name, byteLength, byteAlignment, parts: [contents], synchronised: true })
    this.offset = offset
  }

  _write(access: Access, at: number, value: unknown, owner: string, writing: Writing): void {
    this._get(access, at)._fill(value, owner, writing)
  }

  _read(access: Access, at: number, reading: Reading): unknown {
    return this._get(access, at)._snapshot(reading)
  }

  override _copy(from: Access, fromAt: number, to: Access, toAt: number): void {
    this._get(from, fromAt)._copyTo(this._get(to, toAt))
  }

  override _each(visit: (part: Layout, offset: number) => void): void {
    visit(this.contents, this.offset)
  }

  _describe(): Description {
    return [this.spec.kind, this.spec.parameters ?? 0, this.contents]
  }
}

class NothingLayout extends BaseLayout {
  readonly _get = (): undefined => undefined

  _write(_access: Access, _at: number, value: unknown, owner: string): void {
    if (value !== undefined && value !== null) wrongType(owner, 'no value, as it has no layout', value)
  }

  _read(_access: Access, _at: number, reading: Reading): null | undefined {
    return reading === 'json' ? null : undefined
  }

  _describe(): Description {
    return ['nothing', 0]
  }
}

/** The contents of a container that has none. */
export const NOTHING: Layout = /* @__PURE__ */ new NothingLayout({
  name: 'nothing',
  byteLength: 0,
  byteAlignment: 1,
  scalar: true,
})

/** For a container whose contents are optional. */
export const toContents = (like: unknown, owner: string): Layout =>
  like === undefined ? NOTHING : toLayout(like, owner)

/** Makes the function that gives a container's layout for given contents, each only once. */
export function containerOf(specFor: (contents: Layout) => ContainerSpec): (contents: Layout) => ContainerLayout {
  const layouts = new WeakMap<Layout, ContainerLayout>()
  const make = (contents: Layout): ContainerLayout => new ContainerLayout(specFor(contents), contents)
  return (contents) => cached(layouts, contents, make)
}

/** Data that is reached only through the synchronisation around it. */
export abstract class Container extends LocatedView {
  /** @internal */
  declare readonly _shape: ContainerLayout

  /** Attaches to `value` if it is a place, and otherwise allocates and starts from it. @internal */
  constructor(layout: ContainerLayout, value: unknown) {
    const { access, byteOffset } = value instanceof Place ? value : layout._allocate(value)
    super(access, byteOffset)
    this._shape = layout
  }

  /** @internal */
  _layout(): Layout {
    return this._shape
  }

  /** @internal */
  _contents(): Location {
    return { access: this._access, byteOffset: this._at + this._shape.offset, layout: this._shape.contents }
  }

  /** Calls `use` with contents that no one changes meanwhile. It never waits, and throws if it cannot. @internal */
  _peek<Result>(use: (access: Access, at: number) => Result): Result {
    return use(this._access, this._at + this._shape.offset)
  }

  /** Has the contract of `Layout._write`. @internal */
  _fill(value: unknown, owner: string, writing: Writing): void {
    this._shape.contents._write(this._access, this._at + this._shape.offset, value, owner, writing)
  }

  /** @internal */
  _snapshot(reading: Reading): unknown {
    const { contents, offset } = this._shape
    if (reading === 'take') return contents._read(this._access, this._at + offset, reading)
    return this._peek((access, at) => contents._read(access, at, reading))
  }

  /** @internal */
  _copyTo(target: Container): void {
    const { contents, offset } = this._shape
    this._peek((access, at) => contents._copy(access, at, target._access, target._at + offset))
  }

  /** @internal */
  _inspect(inspect: Inspect): string {
    const { _name: name, contents } = this._shape
    try {
      // References are left unread, as they may lead in a circle.
      return `${name}(${contents._counted ? '…' : inspect(this._snapshot('copy'))})`
    } catch (error) {
      const { code } = error as { code?: unknown }
      if (code !== 'ERR_BORROWED' && code !== 'ERR_LOCKED') throw error
      return `${name}(<${code === 'ERR_LOCKED' ? 'locked' : 'mutably borrowed'}>)`
    }
  }

  /** @internal */
  _title(): string {
    return this._shape.spec.kind
  }
}

/** A container that is all state, such as a count, and whose snapshot is enough to make another. */
export abstract class StateContainer extends Container {
  /** @internal */
  abstract override _snapshot(reading: Reading): unknown

  /** @internal */
  override _copyTo(target: Container): void {
    target._fill(this._snapshot('copy'), this._shape._name, 'whole')
  }
}

/** What the recovery of a lock or a cell is given. */
export interface DataAids {
  /** To be called if the dead thread could reach the data, at a moment when nobody can change that. */
  readonly whileStill?: (() => void) | undefined
}
