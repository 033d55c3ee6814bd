/** What the guards of locks have in common. */

import { Guard } from '../../lifetime/guard.js'
import { fail } from '../../support/errors.js'
import type { LockWord } from '../protocols/lock-word.js'

export function refuseSharing(what: string): never {
  return fail(
    'ERR_NOT_SHAREABLE',
    `Cannot share a ${what}: it belongs to the thread that took it. Share the lock.`,
    TypeError,
  )
}

/** A held lock. */
export abstract class LockGuard extends Guard {
  /** @internal */
  abstract _word(): LockWord

  /** Whether a holder died, so that the data may be half changed. It stays so until `clearPoison`. */
  get poisoned(): boolean {
    this._check()
    return this._word().poisoned
  }

  /** Declares the data sound again. */
  clearPoison(): void {
    this._check()
    this._word().clearPoison()
  }

  /** @internal */
  _readOnly(): string | undefined {
    return undefined
  }

  /** @internal */
  _pack(): never {
    return refuseSharing(this._title())
  }
}
