/** What the guards of locks have in common, and those of `RwLock`. */

import { Guard } from '../layout/guard.js'
import type { Layout } from '../layout/layout.js'
import type { Access } from '../memory/access.js'
import { checkFunction } from '../support/arguments.js'
import { fail } from '../support/errors.js'
import type { LockWord } from './lock-word.js'
import type { RwState } from './rw-state.js'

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
    return refuseSharing(this.constructor.name)
  }
}

/** A held side of an `RwLock`. */
export abstract class RwLockGuard extends LockGuard {
  /** Set after `_handle`, which structured cloning must meet first. @internal */
  declare readonly _state: RwState

  /** @internal */
  constructor(access: Access, at: number, layout: Layout, state: RwState) {
    super()
    this._hold(access, at, layout)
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

  /** @internal */
  _unlock(): void {
    this._state.endWrite()
  }
}

interface Held {
  release(): void
}

/** An async function would go on after its lock was released. `advice` defaults to the async form of `owner`. */
export function checkNotAsync(fn: unknown, owner: string, advice?: string): void {
  checkFunction(fn, owner)
  if ((fn as { [Symbol.toStringTag]?: string })[Symbol.toStringTag] === 'AsyncFunction') cannotAwait(owner, advice)
}

export function cannotAwait(owner: string, advice = `Use ${owner}Async`): never {
  return fail('ERR_INVALID_TYPE', `${owner} does not wait for an async function or a promise. ${advice}.`, TypeError)
}

export function holding<H extends Held, Result>(take: () => H, fn: (held: H) => Result, method: string): Result {
  checkNotAsync(fn, method)
  const held = take()
  try {
    return fn(held)
  } finally {
    held.release()
  }
}

export async function holdingAsync<H extends Held, Result>(
  take: () => Promise<H>,
  fn: (held: H) => Result,
  method: string,
): Promise<Awaited<Result>> {
  checkFunction(fn, method)
  const held = await take()
  try {
    return await fn(held)
  } finally {
    held.release()
  }
}
