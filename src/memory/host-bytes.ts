/**
 * Text straight to and from a region, through the `Buffer` of Node, Bun and Deno. That is one copy, and for ASCII on Node 20 two to three
 * times as fast as UTF-8. Each call passes over the bytes once, so another thread that changes them cannot lead it astray.
 */

import type { Store } from '../backend/port.js'
import { DENO } from '../platform/engine.js'
import { builtin, host } from '../platform/host.js'
import type { Access } from './access.js'
import type { Region } from './region.js'

interface NodeBuffer {
  latin1Write(text: string, at: number, length: number): number
  utf8Write(text: string, at: number, length: number): number
  latin1Slice(start: number, end: number): string
  ucs2Slice(start: number, end: number): string
  ucs2Write(text: string, at: number, length: number): number
  toString(encoding: 'latin1' | 'utf16le', start: number, end: number): string
  indexOf(this: Uint8Array, byte: number): number
}

interface BufferModule {
  readonly Buffer: {
    from(buffer: ArrayBufferLike): NodeBuffer
    byteLength(text: string): number
    isBuffer(value: unknown): boolean
  }
  readonly isAscii: (bytes: Uint8Array) => boolean
}

/** Some versions of Node take an offset as a signed 32-bit integer. */
const MOST_REACHED = 0x7fffffff

let found: BufferModule | false | undefined

function bufferModule(): BufferModule | false {
  const module = builtin('buffer') as Partial<BufferModule> | undefined
  return !!module?.isAscii && (module as BufferModule)
}

/** The host's class, or one that a page has put there. */
export function nodeBuffer(): BufferModule['Buffer'] | undefined {
  found ??= bufferModule()
  return found ? found.Buffer : (host as Partial<BufferModule>).Buffer
}

/** False also where the host cannot tell quickly. */
export function isKnownAscii(text: string): boolean {
  found ??= bufferModule()
  return found && found.Buffer.byteLength(text) === text.length
}

export class HostBytes {
  constructor(
    readonly module: BufferModule,
    readonly memory: ArrayBufferLike,
    readonly buffer: NodeBuffer,
  ) {}

  writeAscii(text: string, at: number): void {
    // Deno's `latin1Write` is a loop in JavaScript.
    if (DENO) this.buffer.utf8Write(text, at, text.length)
    else this.buffer.latin1Write(text, at, text.length)
  }

  /** One byte for each code unit, or with `wide` two. */
  writeUnits(text: string, at: number, wide: boolean): void {
    if (wide) this.buffer.ucs2Write(text, at, 2 * text.length)
    else if (DENO && isKnownAscii(text)) this.writeAscii(text, at)
    else this.buffer.latin1Write(text, at, text.length)
  }

  readUnits(at: number, length: number, wide: boolean): string {
    const end = at + (wide ? 2 * length : length)
    if (DENO) return this.buffer.toString(wide ? 'utf16le' : 'latin1', at, end)
    return wide ? this.buffer.ucs2Slice(at, end) : this.buffer.latin1Slice(at, end)
  }

  isAscii(at: number, length: number): boolean {
    return this.module.isAscii(new Uint8Array(this.memory, at, length))
  }

  /** The number of bytes before the first zero, or `room`. */
  lengthToZero(at: number, room: number): number {
    const length = this.buffer.indexOf.call(new Uint8Array(this.memory, at, room), 0)
    return length < 0 ? room : length
  }
}

function open(store: Store): HostBytes | false {
  const { region } = store as Access
  found ??= bufferModule()
  // Not for memory that may be taken away.
  if (!found || !region.reader) return false
  const { buffer } = region
  return buffer.byteLength <= MOST_REACHED && new HostBytes(found, buffer, found.Buffer.from(buffer))
}

export const hostBytesOf = (region: Region): HostBytes | false => region.port(open)
