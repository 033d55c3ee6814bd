/**
 * The guard of a `Mutex`. From `lock` to `release` it has paths of its own, which no other class of guard passes through and
 * which are short enough for an engine to inline. That halves their time.
 */

import type { Getter, Layout, Setter } from '../../layout/layout.js'
import type { Location } from '../../layout/views/view.js'
import { enlist, isLease, Lease } from '../../lifetime/lease.js'
import type { Access } from '../../memory/access.js'
import { UNCLONEABLE } from '../../memory/handle.js'
import type { Region } from '../../memory/region.js'
import type { LockWord } from '../protocols/lock-word.js'
import { LockGuard } from './lock-guard.js'

/** What all the guards from one handle share. */
export class Guarded implements Location {
  readonly access: Access
  readonly byteOffset: number
  readonly layout: Layout
  readonly region: Region
  readonly leased: boolean
  /** The value is read and written without a view. */
  readonly direct: boolean
  readonly scalar: boolean
  readonly name: string
  readonly get: Getter
  readonly set: Setter

  constructor(
    { access, byteOffset, layout }: Location,
    readonly word: LockWord,
  ) {
    this.access = access
    this.byteOffset = byteOffset
    this.layout = layout
    this.region = access.region
    this.leased = isLease(access)
    this.direct = layout._scalar && layout._plain
    this.scalar = layout._scalar
    this.name = layout._name
    this.get = layout._get
    this.set = layout._set
  }
}

/** A held `Mutex`. */
export class MutexGuard<View, Input = View> extends LockGuard {
  /** @internal */
  declare _location: Guarded
  /** While a `Condvar` has let the lock go: what that wait ends with. @internal */
  declare _suspended: Lease | undefined

  /** @internal */
  constructor(guarded: Guarded) {
    super()
    // As `_hold` does, but with stores that only this class passes through.
    this._handle = UNCLONEABLE
    this._location = guarded
    this._lease = undefined
    this._view = undefined
    this._live = true
    this._suspended = undefined
    if (guarded.leased) enlist(guarded.access, this)
  }

  /** The data: a view, or for a scalar the value itself. Assigning replaces all of it. */
  get value(): View {
    return (this._view ?? this._firstValue()) as View
  }

  set value(value: View | Input) {
    const guarded = this._location
    if (guarded.direct && this._live) guarded.set(guarded.region, guarded.byteOffset, value, guarded.name)
    else this._setValue(value)
  }

  /** Unlocks. A second call does nothing; any other use afterwards throws. */
  override release(): void {
    const guarded = this._location
    if (this._live && !guarded.leased && (this._lease === undefined || this._lease.endIfIdle())) {
      this._live = false
      this._view = undefined
      guarded.word.unlock()
    } else this._releaseFully()
  }

  /** @internal */
  _firstValue(): unknown {
    const guarded = this._location
    if (this._live && guarded.direct) return guarded.get(guarded.region, guarded.byteOffset, 'Mutex')
    if (!this._live || guarded.scalar) return this._getValue()
    this._lease ??= new Lease(guarded.region, undefined)
    this._view = guarded.get(this._lease, guarded.byteOffset, guarded.name)
    return this._view
  }

  /** @internal */
  _releaseFully(): void {
    const suspended = this._suspended
    // First, or the wait would take the lock again as it ends.
    this._suspended = undefined
    if (suspended) {
      suspended.end()
      this._consume()
    } else super.release()
  }

  /** Lets the lock go. The guard and its views throw until `_resume`. @internal */
  _suspend(): Lease {
    this._lease?.suspend()
    this._live = false
    this._view = undefined
    this._unlock()
    this._suspended = new Lease(this._location.region, undefined)
    return this._suspended
  }

  /** Throws if the guard was released meanwhile. @internal */
  _checkSuspended(): void {
    if (!this._suspended) this._check()
  }

  /** Takes the lock again if it is free. @internal */
  _resume(): boolean {
    if (!this._word().retry()) return false
    this._suspended = undefined
    this._live = true
    this._lease?.resume()
    return true
  }

  /** @internal */
  _word(): LockWord {
    return this._location.word
  }

  /** @internal */
  _unlock(): void {
    this._word().unlock()
  }

  /** @internal */
  _title(): string {
    return 'MutexGuard'
  }
}
