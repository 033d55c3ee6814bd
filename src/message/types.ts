import type { Decoding } from './decoder.js'
import type { Encoding } from './encoder.js'

/** How the values of one type become bytes, and back. */
export type Codec = Encoding & Decoding
