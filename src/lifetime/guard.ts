import type { Access } from '../memory/access.js'
import { UNCLONEABLE } from '../memory/handle.js'
import { GuardBase } from './declared-fields.js'
import { dismiss, enlist, Lease, released } from './lease.js'
import type { Inspect } from '../support/inspectable.js'
import type { Layout } from '../layout/layout.js'
import type { Location } from '../layout/views/view.js'

/** Access to data that lasts until `release()`. Views taken from it end with it, as `lease.ts` lays down. */
export abstract class Guard extends GuardBase {
  /** @internal */
  declare _handle: symbol
  /** One field, and shared between guards: an atomic operation waits until all that was allocated before it is written. @internal */
  declare _location: Location
  /** Made with the first view. A guard on a number needs none. @internal */
  declare _lease: Lease | undefined
  /** @internal */
  declare _view: unknown
  /** @internal */
  declare _live: boolean

  /** In place of a constructor, which a subclass could not skip. @internal */
  _hold(location: Location): void {
    this._handle = UNCLONEABLE
    this._location = location
    this._lease = undefined
    this._view = undefined
    this._live = true
    enlist(location.access, this)
  }

  /** @internal */
  get _access(): Access {
    return this._location.access
  }

  /** @internal */
  get _at(): number {
    return this._location.byteOffset
  }

  /** @internal */
  get _layout(): Layout {
    return this._location.layout
  }

  /** The advice for code that tries to write, or undefined if it may. @internal */
  abstract _readOnly(): string | undefined

  /** Names the data in messages. @internal */
  _owner(): string {
    return this._layout._name
  }

  /** Gives the borrow or the lock back. @internal */
  abstract _unlock(): void

  release(): void {
    if (!this._live) return
    try {
      this._consume()
    } finally {
      this._unlock()
    }
  }

  /** The data, in a form that survives JSON exactly. */
  toJSON(): unknown {
    return this._layout._read(this._open(), this._at, 'json')
  }

  /** Ends the guard and its views, but leaves the borrow or the lock to a successor. @internal */
  _consume(): void {
    this._live = false
    this._view = undefined
    dismiss(this._access, this)
    this._lease?.end()
  }

  /** @internal */
  _check(): void {
    if (!this._live) released(`This ${this._title()}`)
  }

  /** @internal */
  _open(): Lease {
    this._check()
    this._lease ??= new Lease(this._access, this._readOnly())
    return this._lease
  }

  /** @internal */
  _getValue(): unknown {
    const layout = this._layout
    this._check()
    if (layout._scalar) return layout._get(layout._plain ? this._access.region : this._open(), this._at, this._owner())
    this._view ??= layout._get(this._open(), this._at, this._owner())
    return this._view
  }

  /** @internal */
  _setValue(value: unknown): void {
    const layout = this._layout
    this._check()
    const direct = layout._scalar && layout._plain && this._readOnly() === undefined
    layout._set(direct ? this._access.region : this._open(), this._at, value, this._owner())
  }

  /** @internal */
  override _reader(): string {
    return 'its value property'
  }

  /** @internal */
  _inspect(inspect: Inspect): string {
    return `${this._title()} ${inspect({ value: this._getValue() })}`
  }
}
