/** The `with` methods: take something, call a function, and give it back. */

import { checkFunction, checkNotAsync } from '../../support/arguments.js'

interface Held {
  /** Throws if it has been released. */
  _check(): void
  release(): void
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
