/**
 * The guard of a `Mutex`. Its commonest use, on a number, has paths of its own that are short enough for an engine to
 * inline whole, from `lock` to `release`. That halves their time.
 */

import type { Layout } from '../../layout/layout.js'
import type { Access } from '../../memory/access.js'
import { UNCLONEABLE } from '../../memory/handle.js'
import { enlist, isLease, Lease } from '../../lifetime/lease.js'
import type { Region } from '../../memory/region.js'
import { LockGuard } from './lock-guard.js'
import type { LockWord } from '../protocols/lock-word.js'

/** What all the guards from one handle share. */
export class Guarded {
  readonly region: Region
  readonly leased: boolean
  /** The value is read and written without a view. */
  readonly direct: boolean

  constructor(
    readonly access: Access,
    readonly at: number,
    readonly layout: Layout,
    readonly word: LockWord,
  ) {
    this.region = access.region
    this.leased = isLease(access)
    this.direct = layout._scalar && layout._plain
  }
}

/** A held `Mutex`. */
export class MutexGuard<View, Input = View> extends LockGuard {
  /** @internal */
  declare readonly _guarded: Guarded
  /** While a `Condvar` has let the lock go: what that wait ends with. @internal */
  declare _suspended: Lease | undefined

  /** @internal */
  constructor(guarded: Guarded) {
    super()
    // As `_hold` does, but with stores that only this class passes through.
    this._handle = UNCLONEABLE
    this._access = guarded.access
    this._at = guarded.at
    this._layout = guarded.layout
    this._lease = undefined
    this._view = undefined
    this._live = true
    this._suspended = undefined
    this._guarded = guarded
    if (guarded.leased) enlist(guarded.access, this)
  }

  /** The data: a view, or for a scalar the value itself. Assigning replaces all of it. */
  get value(): View {
    const { direct, layout, region, at } = this._guarded
    return (direct && this._live ? layout._get(region, at, 'Mutex') : this._getValue()) as View
  }

  set value(value: View | Input) {
    const { direct, layout, region, at } = this._guarded
    if (direct && this._live) layout._set(region, at, value, layout._name)
    else this._setValue(value)
  }

  /** Unlocks. A second call does nothing; any other use afterwards throws. */
  override release(): void {
    if (this._live && this._lease === undefined && !this._guarded.leased) {
      this._live = false
      this._guarded.word.unlock()
    } else this._releaseFully()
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
    this._unlock()
    this._suspended = new Lease(this._guarded.region, undefined)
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
    return this._guarded.word
  }

  /** @internal */
  _unlock(): void {
    this._word().unlock()
  }
}
