import assert from 'node:assert/strict'
import { describe } from 'node:test'
import { setTimeout as delay } from 'node:timers/promises'
import { everyBackend } from '../support/backends.js'

export const TIMED_OUT = { name: 'TimeoutError', code: 'ERR_TIMEOUT' }
export const ABORTED = { name: 'AbortError' }
export const RELEASED = { code: 'ERR_RELEASED' }
export const TIME_LIMIT = { timeout: 120_000 }

/** Declares a suite for each backend. */
export async function onEveryBackend(suite) {
  for (const [backend, library] of await everyBackend()) describe(backend, TIME_LIMIT, () => suite(library, backend))
}

/** Asserts that none of the promises settles while the event loop takes a few turns. */
export async function pending(...promises) {
  assert.equal(await Promise.race([...promises, delay(5, 'pending')]), 'pending')
}

/** The 32-bit words of a handle, in place. */
export const wordsOf = ({ memory, byteOffset }, count) => new Uint32Array(memory.buffer ?? memory, byteOffset, count)
