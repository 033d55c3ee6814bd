/**
 * The descriptions of the layouts in a recoverable heap, by which any thread can run a value's destructors. There is a word for the
 * bytes that are used, an index of places, and then the texts, each behind its length. They are only ever added.
 *
 * Why it is right under the ECMAScript memory model. A thread takes its bytes by one addition, writes them, and only then publishes
 * their place by a compare-exchange, with which each reader's load synchronises. One that dies in between wastes those bytes.
 */

import { openI32 } from '../../backend/generated/integer-port-i32.js'
import type { IntegerPort } from '../../backend/port.js'
import { cached } from '../../support/cache.js'
import type { Region } from '../region.js'
import { readUnits, writeUnits } from '../units.js'

export const NO_PLACE = 0
const MOST_TEXTS = 1024
const ROOM = 0x80000
const INDEX_BYTES = 64 + 4 * MOST_TEXTS
export const TEXTS_BYTES = INDEX_BYTES + ROOM

export class Texts {
  readonly #words: IntegerPort<number>
  readonly #places = new Map<string, number>()
  readonly #texts = new Map<number, string>()

  /** `start` counts bytes, and so do places, from there. */
  constructor(
    readonly region: Region,
    readonly start: number,
  ) {
    this.#words = region.port(openI32)
  }

  /** NO_PLACE if there is no room. */
  placeOf(text: string): number {
    return cached(this.#places, text, () => this.#publish(text))
  }

  at(place: number): string {
    const { region, start } = this
    const read = (): string => readUnits(region, start + place + 4, region.reach().getUint32(start + place, true), true)
    return cached(this.#texts, place, read)
  }

  #publish(text: string): number {
    const words = this.#words
    let own = NO_PLACE
    for (let slot = this.start / 4 + 1; slot <= this.start / 4 + MOST_TEXTS; slot++) {
      if (words.load(slot) === NO_PLACE) {
        own ||= this.#append(text)
        if (own === NO_PLACE) return NO_PLACE
        words.compareExchange(slot, NO_PLACE, own)
      }
      const place = words.load(slot)
      if (this.at(place) === text) return place
    }
    return NO_PLACE
  }

  #append(text: string): number {
    const { region, start } = this
    const size = 4 + 2 * text.length
    // Looking first keeps refusals from running the count up.
    if (this.#words.load(start / 4) + size > ROOM) return NO_PLACE
    const place = INDEX_BYTES + this.#words.add(start / 4, size)
    if (place + size > TEXTS_BYTES) return NO_PLACE
    region.reach().setUint32(start + place, text.length, true)
    writeUnits(region, start + place + 4, text, true)
    return place
  }
}
