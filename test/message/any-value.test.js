// What `anyValue` carries beyond JSON, and its shapes and bundles.

import assert from 'node:assert/strict'
import { test } from 'node:test'
import { runInNewContext } from 'node:vm'
import { anyValue, blob, channel, list, SharedMap, Snapshot, struct, u8 } from 'portable-atomics'
import { refuses } from '../support/errors.js'

const [sender, receiver] = channel(anyValue, 1, { bytes: 8 << 20 })
const through = (value) => (sender.send(value), receiver.recv())
const times = (length, make) => Array.from({ length }, (_, index) => make(index))

test('an error keeps its built-in class, name, message, stack, cause and own fields', () => {
  class HttpError extends TypeError {
    status = 502
    get name() {
      return 'HttpError'
    }
  }
  const cause = Object.assign(new RangeError('inner'), { code: 'E_INNER' })
  const sent = new HttpError('outer', { cause })
  const error = through({ sent }).sent
  assert.deepEqual([error.constructor, error.name, error.message], [TypeError, 'HttpError', 'outer'])
  assert.deepEqual(
    [error.stack, { ...error }, error.cause, error.cause.stack],
    [sent.stack, { status: 502 }, cause, cause.stack],
  )
  assert.deepEqual(Object.getOwnPropertyNames(through(new Error())), ['stack'])
})

test('errors of other kinds arrive as errors', () => {
  const all = through(new AggregateError([new SyntaxError('a'), 2], 'all'))
  assert.deepEqual([all.constructor, all.errors], [AggregateError, [new SyntaxError('a'), 2]])
  const aborted = through(AbortSignal.abort().reason)
  assert.deepEqual(
    [aborted instanceof Error, aborted.name, aborted.message],
    [true, 'AbortError', AbortSignal.abort().reason.message],
  )
  assert.equal(through(runInNewContext('new URIError("far")')).constructor, URIError)
})

test('an error that leads to itself, or to what cannot be copied, is refused with the path', () => {
  const error = new Error('loop')
  error.cause = error
  refuses(() => sender.send(error), 'ERR_MESSAGE_TOO_DEEP', /cause refers to itself/)
  refuses(() => sender.send([new Error('a', { cause: { retry() {} } })]), 'ERR_INVALID_TYPE', /\[0\]\.cause\.retry/)
})

test('a Buffer arrives as a Buffer with only its own bytes, but a blob stays a Uint8Array', () => {
  const body = through({ body: Buffer.from('hi') }).body
  assert.deepEqual([Buffer.isBuffer(body), String(body), body.buffer.byteLength], [true, 'hi', 2])
  assert.equal(through(Uint8Array.of(1)).constructor, Uint8Array)
  assert.equal(new SharedMap(u8, blob).set(0, Buffer.from('hi')).get(0).constructor, Uint8Array)
})

test("a view beyond its buffer's end is refused", () => {
  const buffer = new ArrayBuffer(8, { maxByteLength: 8 })
  const [bytes, data, empty] = [new Uint8Array(buffer, 4, 4), new DataView(buffer, 4, 4), new Uint8Array(buffer, 2)]
  buffer.resize(2)
  for (const [type, part] of [
    [anyValue, bytes],
    [anyValue, data],
    [blob, bytes],
    [list(u8), bytes],
  ]) {
    refuses(() => channel(struct({ part: type }), 1)[0].send({ part }), 'ERR_OUT_OF_BOUNDS', /part/)
  }
  assert.deepEqual(through(empty), new Uint8Array())
})

test('a RegExp in a Snapshot can still match, and a log shows the new kinds', () => {
  const settings = new Snapshot(anyValue, {
    rule: /a/g,
    error: new TypeError('no'),
    data: new DataView(Uint8Array.of(7).buffer),
  })
  assert.ok(settings.get().rule.test('a'))
  assert.deepEqual(settings.toJSON(), {
    rule: { RegExp: '/a/g' },
    error: { TypeError: { message: 'no' } },
    data: { DataView: [7] },
  })
})

test('names stay text, also once their shape has been compiled', () => {
  const names = ['__proto__', 'constructor', '"});throw 1//', '\u2028\\', '0', '', 'toString', '\ud800']
  const rows = times(600, (n) => Object.fromEntries(names.map((name, index) => [name, { n: n + index }])))
  const copies = through(rows)
  assert.deepEqual(copies, rows)
  assert.deepEqual(Object.keys(copies[599]), Object.keys(rows[0]))
})

test('more shapes, names and longer names than are kept arrive all the same', () => {
  const wide = Object.fromEntries(times(200, (n) => [`name ${n}`, n]))
  for (let round = 0; round < 100; round++) {
    const value = [times(100, (n) => ({ [`${round} ${n}`]: n, rest: {} })), wide, { ['long'.repeat(40)]: 1 }]
    assert.deepEqual(through(value), value)
  }
})

test('strings of every length and script share their bundles', () => {
  for (const rare of [1, 7, 150]) {
    const texts = times(600, (n) => (n % rare === rare - 1 ? '世\ud800é' : 'é\0').repeat(n).slice(0, (n * 7) % 300))
    assert.deepEqual(through(texts), texts)
  }
})

test('a getter may send another value, or change the object that it is in', () => {
  const [other, inbox] = channel(anyValue, 1)
  const value = {
    before: 'some text',
    get middle() {
      other.send([{ before: 'other text' }])
      return delete value.after
    },
    after: 1,
  }
  assert.deepEqual(
    [through(value), inbox.recv()],
    [{ before: 'some text', middle: true, after: undefined }, [{ before: 'other text' }]],
  )
})

test('of gives anyValue itself', () => assert.equal(anyValue.of(), anyValue))

test("methods of an error's class that are named cause or errors are not data", () => {
  class Wrapped extends Error {
    cause() {}
    errors() {}
  }
  assert.deepEqual(Object.getOwnPropertyNames(through(new Wrapped('a'))).sort(), ['message', 'stack'])
})
