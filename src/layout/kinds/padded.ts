import type { LayoutLike } from '../../atomic/layout-types.js'
import type { Access } from '../../memory/access.js'
import { CACHE_LINE } from '../../memory/pool/pool.js'
import { alignUp } from '../../support/align.js'
import {
  type Code,
  type Description,
  type Getter,
  type Layout,
  type Reading,
  type Setter,
  unpadded,
  type Writing,
} from '../layout.js'
import { BaseLayout } from './base.js'
import { toLayout } from './resolve.js'

class PaddedLayout extends BaseLayout {
  override readonly _set: Setter

  constructor(readonly inner: Layout) {
    const byteLength = alignUp(inner.byteLength, CACHE_LINE)
    super({ name: inner._name, byteLength, byteAlignment: CACHE_LINE, parts: [inner], scalar: inner._scalar })
    this._set = inner._set
  }

  get _get(): Getter {
    return this.inner._get
  }

  override _code(): Code {
    return this.inner._code()
  }

  override _unpadded(): Layout {
    return unpadded(this.inner)
  }

  _write(access: Access, at: number, value: unknown, owner: string, writing: Writing): void {
    this.inner._write(access, at, value, owner, writing)
  }

  _read(access: Access, at: number, reading: Reading): unknown {
    return this.inner._read(access, at, reading)
  }

  override _each(visit: (part: Layout, offset: number) => void): void {
    visit(this.inner, 0)
  }

  _describe(): Description {
    return ['padded', 0, this.inner]
  }
}

/** The same data on 64-byte cache lines of its own, so that threads working on its neighbours do not slow it. */
export function padded<L extends LayoutLike>(layout: L): Layout<L['~types']> {
  return new PaddedLayout(toLayout(layout, 'padded'))
}
