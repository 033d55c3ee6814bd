import assert from 'node:assert/strict'
import { test } from 'node:test'
import fc from 'fast-check'
import { array, channel, padded, struct, u8, utf8 } from 'portable-atomics'
import { bytesOf } from '../support/backends.js'
import { refuses } from '../support/errors.js'
import { seeded } from '../support/random.js'
import { spawn } from '../support/threads.js'

const TEXTS = [
  ...['', 'plain', 'Ærø', 'Ελλάδα', 'Київ', 'עברית', 'العربية', 'हिन्दी', 'ไทย', '日本語', '한국어', 'ᏣᎳᎩ', '𐌰𐌹𐍅𐍃'],
  ...[
    '👩🏽‍🚀',
    'e\u0301',
    '\ufeffmark',
    '\ufffd',
    '100% %41',
    '\n\x7f\x80\u07ff\u0800\ud7ff\ue000\uffff\u{10000}\u{10ffff}',
  ],
  ...fc
    .sample(fc.string({ unit: 'binary', maxLength: 12 }), { seed: 1, numRuns: 300 })
    .filter((text) => !text.includes('\0')),
]

test('text in any script is stored as UTF-8, and may fill its field', () => {
  for (const text of TEXTS) {
    const encoded = new TextEncoder().encode(text)
    const memory = new SharedArrayBuffer(encoded.length + 1)
    const view = struct({ text: utf8(encoded.length), after: u8 }).view(memory)
    view.after = 65
    view.text = text
    assert.deepEqual([view.text, [...bytesOf(memory)]], [text, [...encoded, 65]])
    refuses(() => (view.text = `a${text}`), 'ERR_OUT_OF_RANGE', /\.text holds/)
    assert.equal(view.text, text)
  }
})

test('shorter text clears the rest, and reading stops at the first zero', () => {
  const memory = new SharedArrayBuffer(8)
  const box = utf8(8).view(memory)
  box.value = '12345678'
  box.value = 'a'
  assert.deepEqual([...bytesOf(memory)], [97, 0, 0, 0, 0, 0, 0, 0])
  bytesOf(memory)[2] = 98
  assert.equal(box.value, 'a')
})

test('text that would not come back is refused', () => {
  const view = struct({ text: utf8(16) }).create({ text: 'kept' })
  for (const text of ['a\0b', 'a\ud800', '\udc00a']) refuses(() => (view.text = text), 'ERR_OUT_OF_RANGE', /\.text/)
  for (const value of [1, null, ['a']]) refuses(() => (view.text = value), 'ERR_INVALID_TYPE', /\.text/)
  assert.equal(view.text, 'kept')
})

test('it round-trips in a host without TextDecoder or TextEncoder', async () => {
  const view = array(utf8(64), TEXTS.length).create()
  const body = ({ view, texts }) => {
    view.copyFrom(texts)
    return [typeof TextDecoder, view.toArray()]
  }
  const { result } = spawn(body, { view, texts: TEXTS }, { hide: ['TextDecoder', 'TextEncoder'] })
  assert.deepEqual(await result, ['undefined', TEXTS])
  assert.deepEqual(view.toArray(), TEXTS)
})

test('malformed bytes read the same with and without TextDecoder', async () => {
  const edges = [0x41, 0x80, 0x8f, 0x90, 0x9f, 0xa0, 0xbf, 0xc1, 0xc2, 0xe0, 0xe1, 0xed, 0xf0, 0xf1, 0xf4, 0xf5]
  const view = array(utf8(4), 16 ** 3 * 2).create()
  const raw = bytesOf(view.memory, view.byteOffset, 4 * view.length)
  // Every three of them, followed by a letter or by a continuation byte.
  for (let at = 0; at < raw.length; at++) raw[at] = edges[(at >> (2 + 4 * (at % 4))) & 15]
  const without = await spawn((view) => view.toArray(), view, { hide: ['TextDecoder'] }).result
  assert.equal(without[1], '\ufffdAAA')
  assert.equal(
    without.findIndex((text, index) => text !== view.get(index)),
    -1,
  )
})

test('the decoder never sees shared memory, which browsers refuse', async () => {
  const body = (box) => {
    const seen = []
    globalThis.TextDecoder = class extends TextDecoder {
      decode(bytes) {
        seen.push(bytes.buffer.constructor.name)
        return super.decode(bytes)
      }
    }
    return [box.value, seen]
  }
  assert.deepEqual(await spawn(body, utf8(8).create('né🙂')).result, ['né🙂', ['ArrayBuffer']])
})

const LENGTHS = [0, 11, 12, 13, 63, 64, 65, 127, 511, 4095, 4096, 4097, 16_384, 140_000]

test('each length of text takes its own way, at any alignment, to the same result', () => {
  const ROOM = 140_008
  const memory = new SharedArrayBuffer(ROOM + 8)
  const decoder = new TextDecoder('utf-8', { ignoreBOM: true })
  for (const [index, length] of LENGTHS.entries()) {
    const box = utf8(ROOM).view(memory, index % 8)
    const bytes = bytesOf(memory, index % 8, ROOM)
    const start = 'x'.repeat(length)
    for (const text of [start, `${start}é`, `${start}\u0141`, `\ufeff${start}`, `${start}🚀`]) {
      box.value = text
      assert.ok(Buffer.from(text.padEnd(text.length + ROOM - Buffer.byteLength(text), '\0')).equals(bytes))
      assert.ok(box.value === text)
    }
    for (const end of ['\0', '\ud83d', '\u0100\0']) refuses(() => (box.value = start + end), 'ERR_OUT_OF_RANGE')
    assert.ok(box.value === `${start}🚀`)
    bytes[length + 3] = 0
    assert.ok(box.value === decoder.decode(bytes.slice(0, length + 3)))
  }
})

test('a message brings nothing of the longer ones that were in its slot', () => {
  const [sender, receiver] = channel(struct({ first: utf8(5001), count: u8, rest: array(utf8(700), 2) }), 3)
  const random = seeded(1)
  const text = (room) => String.fromCharCode(97 + random() * 26).repeat(Math.min(random() ** 3 * room * 1.2, room))
  for (let round = 0; round < 2000; round++) {
    const message = { first: text(5001), count: round & 255, rest: [text(700), text(700)] }
    refuses(() => sender.send({ ...message, first: text(5001), count: -1 }), 'ERR_OUT_OF_RANGE')
    sender.send(message)
    assert.deepEqual(receiver.recv(), message)
  }
})

test("a message's padding holds nothing of another channel's messages", () => {
  const [[texts], [numbers]] = [channel(utf8(64), 1), channel(padded(u8), 1)]
  texts.send('x'.repeat(64))
  numbers.send(1)
  const { region, slots } = numbers._queue()
  assert.deepEqual([...bytesOf(region.memory, slots.start + 64, 64)], [1, ...Array(63).fill(0)])
})
