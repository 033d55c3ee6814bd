/** An atomic class as a layout. */

import type { AtomicSpec, LayoutLike } from '../../atomic/layout-types.js'
import { checkPointee } from '../../atomic/pointee.js'
import { type Access, Place } from '../../memory/access.js'
import type { Description, Reading, Writing } from '../layout.js'
import { BaseLayout } from './base.js'

export type AtomicLike = LayoutLike & { readonly _atomic: AtomicSpec }

interface Atomic {
  load(): unknown
  store(value: unknown): void
}

export class AtomicLayout extends BaseLayout {
  readonly spec: AtomicSpec
  readonly _get: (access: Access, at: number) => Atomic

  constructor({ _atomic: spec, byteLength, byteAlignment }: AtomicLike) {
    super({ name: spec.name, byteLength, byteAlignment, synchronised: true })
    this.spec = spec
    this._get = (access, at) => spec.attach(new Place(access, at)) as Atomic
  }

  _write(access: Access, at: number, value: unknown, owner: string, writing: Writing): void {
    const { format } = this.spec
    this._get(access, at).store(writing === 'json' ? format.fromJSON(value, owner) : format.hold(value, owner))
  }

  _read(access: Access, at: number, reading: Reading): unknown {
    const value = this._get(access, at).load()
    return reading === 'json' ? this.spec.format.toJSON(value) : value
  }

  override _copy(from: Access, fromAt: number, to: Access, toAt: number): void {
    this._get(to, toAt).store(this._get(from, fromAt).load())
  }

  _describe(): Description {
    const { name, pointee } = this.spec
    return [name, pointee ? checkPointee(pointee) : 0]
  }
}
