/** The `with` methods: take something, call a function, and give it back. */

import { checkFunction } from '../../support/arguments.js'
import { fail } from '../../support/errors.js'

interface Held {
  /** Throws if it has been released. */
  _check(): void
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
    // The `Arc` that it lies in may have been released since.
    held._check()
    return await fn(held)
  } finally {
    held.release()
  }
}
