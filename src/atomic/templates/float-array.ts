import { Place } from '../../memory/access.js'
import { BitsArray, Shell } from './placeholders.js'

export abstract class FloatArray extends Shell {
  /** The unsigned atomic array on the same bytes. */
  asBits(): BitsArray {
    return new BitsArray(this.length, { padded: this.padded }, new Place(this.access, this.byteOffset))
  }
}
