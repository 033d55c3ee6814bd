/** A queue of strings. One that fits its slot needs no encoder, since it can neither change nor be refused: it is its own payload. */

import type { Encoder } from '../../message/encoder.js'
import { damagedMessage } from '../../message/decoder.js'
import { type HostBytes, hostBytesOf } from '../../memory/host-bytes.js'
import { isWide, readUnits, SHORT_READ, SHORT_TEXT, writeUnits } from '../../memory/units.js'
import type { Outcome } from './queue.js'
import { NO_SLOT } from './slots.js'
import { FIRST_CHUNK, SIZE, VariableQueue } from './variable-queue.js'

/** In place of a first chunk: the slot has code units of one byte or of two, and its size counts those. */
const NARROW = -2
const WIDE = -3

export class TextQueue extends VariableQueue {
  // Kept, since finding them takes a tenth of a call.
  readonly #data = this.region.reach()
  readonly #host: HostBytes | false = hostBytesOf(this.region)

  override pack(message: unknown): Encoder {
    const fits = typeof message === 'string' && this.#fits(message)
    return fits ? (message as never) : super.pack(message)
  }

  override finish(message: Encoder | string, sent: boolean): void {
    if (typeof message !== 'string') super.finish(message, sent)
  }

  override sizeClassOf(message: Encoder | string): number {
    return typeof message === 'string' ? 0 : super.sizeClassOf(message)
  }

  override push(message: Encoder | string, waits: boolean): Outcome {
    if (typeof message !== 'string') return super.push(message, waits)
    for (let setbacks = 0; ; setbacks++) {
      const index = this.claim(setbacks)
      if (index === NO_SLOT) return this.refusal
      this.#write(this.slots.offsetOf(index), message)
      if (this.commit(index)) return 'sent'
    }
  }

  override pop(): unknown {
    const index = this.slots.take(this.member)
    if (index === NO_SLOT) return undefined
    const at = this.slots.offsetOf(index)
    const coding = this.#data.getInt32(at + FIRST_CHUNK, true)
    if (coding !== NARROW && coding !== WIDE) return this.consume(index, undefined)
    try {
      return this.#read(at, coding === WIDE)
    } finally {
      this.vacate(index)
    }
  }

  #fits(text: string): boolean {
    return 2 * text.length <= this.inlineBytes || (text.length <= this.inlineBytes && !isWide(text))
  }

  #write(slotAt: number, text: string): void {
    const wide = isWide(text)
    this.#data.setInt32(slotAt + FIRST_CHUNK, wide ? WIDE : NARROW, true)
    this.#data.setUint32(slotAt + SIZE, text.length, true)
    if (this.#host && text.length > SHORT_TEXT) this.#host.writeUnits(text, slotAt + this.inlineAt, wide)
    else writeUnits(this.region, slotAt + this.inlineAt, text, wide)
  }

  #read(slotAt: number, wide: boolean): string {
    const length = this.#data.getUint32(slotAt + SIZE, true)
    if ((wide ? 2 * length : length) > this.inlineBytes) damagedMessage()
    if (this.#host && length > SHORT_READ) return this.#host.readUnits(slotAt + this.inlineAt, length, wide)
    return readUnits(this.region, slotAt + this.inlineAt, length, wide)
  }
}
