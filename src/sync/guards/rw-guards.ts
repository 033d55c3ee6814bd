/** The two guards of an `RwLock`. */

import type { Location } from '../../layout/views/view.js'
import type { LockWord } from '../protocols/lock-word.js'
import type { RwProtocol } from '../protocols/rw-protocol.js'
import { LockGuard } from './lock-guard.js'

/** A held side of an `RwLock`. */
export abstract class RwLockGuard extends LockGuard {
  /** Set after `_handle`, which structured cloning must meet first. @internal */
  declare readonly _state: RwProtocol

  /** @internal */
  constructor(location: Location, state: RwProtocol) {
    super()
    this._hold(location)
    this._state = state
  }

  /** @internal */
  _word(): LockWord {
    return this._state.writers
  }
}

/** An `RwLock` held for reading. */
export class ReadGuard<View> extends RwLockGuard {
  /** The data: a read-only view, or for a scalar the value itself. */
  get value(): View {
    return this._getValue() as View
  }

  /** @internal */
  set value(value: View) {
    this._setValue(value)
  }

  /** @internal */
  override _readOnly(): string {
    return 'It is locked for reading: use write().'
  }

  /** @internal */
  _unlock(): void {
    this._state.endRead()
  }

  /** @internal */
  _title(): string {
    return 'ReadGuard'
  }
}

/** An `RwLock` held for writing. */
// eslint-disable-next-line @typescript-eslint/no-unnecessary-type-parameters -- the setter uses it
export class WriteGuard<View, Input = View> extends RwLockGuard {
  /** The data: a view, or for a scalar the value itself. Assigning replaces all of it. */
  get value(): View {
    return this._getValue() as View
  }

  set value(value: View | Input) {
    this._setValue(value)
  }

  /** Turns the lock into a read lock, with no writer between. This guard and its views end. */
  downgrade(): ReadGuard<Readonly<View>> {
    this._check()
    this._consume()
    try {
      this._state.downgrade()
    } catch (error) {
      this._unlock()
      throw error
    }
    return new ReadGuard(this._location, this._state)
  }

  /** @internal */
  _unlock(): void {
    this._state.endWrite()
  }

  /** @internal */
  _title(): string {
    return 'WriteGuard'
  }
}
