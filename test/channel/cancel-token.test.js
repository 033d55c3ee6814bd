import assert from 'node:assert/strict'
import { getEventListeners, once } from 'node:events'
import { test } from 'node:test'
import { CancelToken, revive, share } from 'portable-atomics'
import { runFixture } from '../support/fixture.js'
import { spawn } from '../support/threads.js'

test('a dropped token is collected, unless somebody would miss its cancellation', () => {
  assert.deepEqual(runFixture(new URL('fixtures/tokens.js', import.meta.url), { flags: ['--expose-gc'] }), {
    kept: [],
    listeners: 0,
    heard: ['another handle', 'any', 'listener', 'onabort', 'one of two phases', 'one of two types', 'wait'],
    aborted: true,
  })
})

test('release detaches a handle from its source and its signal, and cancels nothing', () => {
  const source = new AbortController()
  const token = CancelToken.from(source.signal)
  const other = revive(share(token))
  const { signal } = token
  token[Symbol.dispose]()
  token.release()
  assert.equal(getEventListeners(source.signal, 'abort').length, 0)
  source.abort()
  assert.equal(other.cancelled, false)
  other.cancel()
  assert.deepEqual([token.cancelled, signal.aborted, token.signal.aborted], [true, false, true])
})

test('one cancel aborts the signals of very many handles', () => {
  const token = new CancelToken()
  const parcel = share(token)
  const signals = Array.from({ length: 20_000 }, () => revive(parcel).signal)
  token.cancel()
  assert.ok(signals.every(({ aborted }) => aborted))
})

test('a cancellation passes along a chain of any length, within the call', () => {
  const tokens = [new CancelToken()]
  while (tokens.length < 20_000) tokens.push(CancelToken.from(tokens.at(-1).signal))
  tokens[0].cancel()
  assert.ok(tokens.every(({ cancelled }) => cancelled))
})

test('a signal that was taken before its token was shared hears of another thread', { timeout: 60_000 }, async () => {
  const token = new CancelToken()
  const aborted = once(token.signal, 'abort')
  const { result } = spawn((token) => token.cancel(), token)
  const [keeper] = [setInterval(() => {}, 1000), await result]
  await aborted.finally(() => clearInterval(keeper))
  assert.equal(token.signal.reason.name, 'AbortError')
})
