import { Place } from '../../memory/access.js'
import { BitsClass, Shell } from './placeholders.js'

export abstract class FloatScalar extends Shell {
  /** The unsigned atomic on the same bytes. */
  asBits(): BitsClass {
    return new BitsClass(new Place(this.access, this.byteOffset))
  }
}
