/**
 * How the values of each type become bytes, and back. A part of fixed size has the bytes of its layout, and goes through that
 * layout's own code, unless it may leave many of them unused.
 * The bytes never outlive their channel or map, so they are no stored format.
 */

import { ReferenceLayout } from '../arc/reference-layout.js'
import { AtomicLayout } from '../layout/kinds/atomic.js'
import { ContainerLayout } from '../layout/kinds/container.js'
import { toPlainLayout, toType } from '../layout/kinds/resolve.js'
import { StructLayout } from '../layout/kinds/struct.js'
import { variantsOf } from '../layout/kinds/tagged.js'
import { type Deferred, type Description, Layout, type NumberAccess, unpadded } from '../layout/layout.js'
import { elementsClassOf, isElements } from '../layout/values/elements.js'
import { fitsAsAscii, readText } from '../layout/values/text.js'
import { encodeUtf8, mostUtf8 } from '../layout/values/utf8-coding.js'
import { copyBytes } from '../memory/bytes.js'
import type { Heap } from '../memory/heap/heap.js'
import { giveBack, takeScratch } from '../memory/scratch.js'
import { writeAscii } from '../memory/units.js'
import { cached } from '../support/cache.js'
import { fail, outOfRange, wrongType } from '../support/errors.js'
import { readValue } from './any/reader.js'
import { writeValue } from './any/writer.js'
import { damagedMessage, type References } from './decoder.js'
import { bytesIn, type Encoder, HERE } from './encoder.js'
import { structCodec } from './struct-codec.js'
import type { Codec } from './types.js'

const MOST_UNUSED = 32

const STRING: Codec = {
  encode: (out, value) => out.string(typeof value === 'string' ? value : wrongType(HERE, 'a string', value)),
  decode: (input) => input.string(),
}

const ANY_VALUE: Codec = { encode: writeValue, decode: readValue }

const BLOB: Codec = {
  encode: (out, value) =>
    out.blob(isElements(value, Uint8Array) ? (value as Uint8Array) : wrongType(HERE, 'a Uint8Array', value)),
  decode: (input) => input.blob(),
}

function numberCodec({ hold, load, store }: NumberAccess, size: number): Codec {
  return {
    encode(out, value) {
      const held = hold(value, HERE) as never
      const at = out.reserve(size)
      store(out.data, at, held)
    },
    decode: (input) => load(input.data, input.take(size)),
  }
}

function encodeAscii(out: Encoder, text: string): void {
  out.count(text.length)
  const at = out.reserve(text.length)
  writeAscii(out.region, at, text)
}

function encodeText(out: Encoder, text: string, room: number): void {
  const most = mostUtf8(text, room)
  const scratch = takeScratch(most)
  const size = encodeUtf8(text, scratch.part(0, most), room, HERE)
  out.count(size)
  const at = out.reserve(size)
  copyBytes(scratch.region, 0, out.region, at, size, HERE)
  giveBack(scratch)
}

function textCodec(room: number): Codec {
  return {
    encode(out, value) {
      const text = typeof value === 'string' ? value : wrongType(HERE, 'a string', value)
      if (fitsAsAscii(text, room)) encodeAscii(out, text)
      else encodeText(out, text, room)
    },
    decode(input) {
      const length = input.count()
      return readText(input.region, input.take(length), length, 'A message')
    },
  }
}

/** Whether a plain layout is long, and has text or variants that may be much shorter. */
function isRoomy(layout: Layout): boolean {
  if (layout.byteLength <= MOST_UNUSED) return false
  const [kind, , ...parts] = layout._describe()
  if (kind === 'struct' || kind === 'padded') return (parts as Layout[]).some(isRoomy)
  return kind === 'utf8' || kind === 'option' || kind === 'union'
}

function fixedCodec(layout: Layout): Codec {
  const { read, write } = layout._code()
  const { byteLength } = layout
  // Enough for a typed array.
  const alignment = Math.min(layout.byteAlignment, 8)
  return {
    optional: unpadded(layout)._describe()[0] === 'option',
    encode(out, value) {
      const at = out.reserveAligned(byteLength, alignment)
      write(out.region, at, value, HERE, 'whole')
    },
    decode: (input) => read(input.region, input.takeAligned(byteLength, alignment), 'copy'),
  }
}

/** With `required`, it is an `array` of that length. */
function listCodec(part: Layout | Deferred, required?: number): Codec {
  const element = partCodec(part)
  const Class = part instanceof Layout ? elementsClassOf(part) : undefined
  const stride = Class ? (part as Layout).byteLength : 1
  return {
    encode(out, value) {
      const typed = Class && isElements(value, Class)
      if (!typed && !Array.isArray(value)) wrongType(HERE, Class ? `an array or a ${Class.name}` : 'an array', value)
      const items = value as ArrayLike<unknown>
      const { length } = items
      if (length !== (required ?? length))
        outOfRange(`${HERE} has ${String(required)} elements, and was given ${length}.`)
      out.count(length)
      const at = out.reserveAligned(typed ? length * stride : 0, stride)
      if (typed) {
        if (length === 0) bytesIn(value)
        out.region.elements(Class, at, length).set(items)
        return
      }
      out.enter(value)
      let index = 0
      try {
        for (; index < length; index++) {
          const before = out.size
          element.encode(out, items[index])
          // So that a length can be checked against the bytes that are left.
          if (out.size === before) out.byte(0)
        }
      } catch (error) {
        throw out.within(`[${index}]`, error)
      }
      out.leave()
    },
    decode(input) {
      const items: unknown[] = []
      const length = input.length()
      if (length !== (required ?? length)) damagedMessage()
      input.takeAligned(0, stride)
      if (!Class) input.enter()
      while (items.length < length) {
        const before = input.at
        items.push(element.decode(input))
        if (input.at === before) input.take(1)
      }
      if (!Class) input.leave()
      return items
    },
  }
}

function taggedCodec(description: Description): Codec {
  const [tagging, parts] = variantsOf(description)
  const variants = parts.map(partCodec)
  // An option is its own payload, which would look like a cycle.
  const opens = description[0] === 'union'
  return {
    optional: !opens,
    encode(out, value) {
      const tag = tagging.tagOf(value, HERE)
      const variant = variants[tag] as Codec
      out.count(tag)
      out.enter(opens ? value : {})
      try {
        variant.encode(out, tagging.payloadOf(value))
      } catch (error) {
        throw out.within(tagging.steps[tag] as string, error)
      }
      out.leave()
    },
    decode(input) {
      const tag = input.count()
      input.enter()
      const payload = (variants[tag] ?? damagedMessage()).decode(input)
      input.leave()
      return tagging.join(tag, payload)
    },
  }
}

function referenceCodec(layout: ReferenceLayout): Codec {
  const { kind } = layout
  return {
    encode(out, value) {
      const block = layout.check(value, (out.heap as Heap)._allocator.region, HERE)
      const at = out.reserve(4)
      out.data.setUint32(at, block?.address ?? 0, true)
      if (block) out.hold({ kind, block, entry: kind.retain(block, value) })
    },
    decode: (input) => (input.references as References).take(layout, input.data.getUint32(input.take(4), true)),
  }
}

function partCodec(part: Layout | Deferred): Codec {
  if (part instanceof Layout) return codecOf(part)
  let codec: Codec | undefined
  function open(): Codec {
    codec ??= codecOf(toType(part, 'lazy'))
    return codec
  }
  return { encode: (out, value) => open().encode(out, value), decode: (input) => open().decode(input) }
}

function makeCodec(type: Layout): Codec {
  if (type._number) return numberCodec(type._number, type.byteLength)
  if (type._plain && !isRoomy(type)) return fixedCodec(type)
  if (type instanceof ReferenceLayout) return referenceCodec(type)
  const description = type._describe()
  const [kind, parameters, ...parts] = description
  const first = parts[0] as Layout
  if (kind === 'utf8') return textCodec(type.byteLength)
  if (kind === 'padded') return codecOf(first)
  if (kind === 'list' || kind === 'array')
    return listCodec(first, kind === 'array' ? (parameters as number) : undefined)
  if (kind === 'option' || kind === 'union') return taggedCodec(description)
  if (kind === 'string') return STRING
  if (kind === 'blob') return BLOB
  if (kind === 'anyValue') return ANY_VALUE
  if (!(type instanceof StructLayout))
    return fail('ERR_INVALID_LAYOUT', `${type._name} cannot be copied as a message. Hold it by Arc.of.`, TypeError)
  const names = (parameters as { fields: string[] }).fields
  const fields = names.map((name, index) => [name, codecOf(parts[index] as Layout)] as const)
  return structCodec(fields, (value, owner) => type._checkValue(value, owner))
}

const codecs = /* @__PURE__ */ new WeakMap<Layout, Codec>()

/** For a type that `inspectType` has passed. */
export const codecOf = (type: Layout): Codec => cached(codecs, type, makeCodec)

/** Refuses a type whose values cannot be copied, and tells whether they can hold references. */
export function inspectType(type: Layout, owner: string): { readonly references: boolean } {
  const types = new Set([type])
  let references = false
  for (const found of types) {
    references ||= found instanceof ReferenceLayout
    if (found instanceof ReferenceLayout || (found._plain && !found._owning)) continue
    if (found._destructor || found instanceof ContainerLayout || found instanceof AtomicLayout)
      toPlainLayout(found, owner)
    const [, , ...parts] = found._describe()
    for (const part of parts) types.add(toType(part, owner))
  }
  return { references }
}
