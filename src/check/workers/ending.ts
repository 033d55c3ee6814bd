import type { Parcel } from '../../share/parcel.js'
import type { Family } from '../observe/calls.js'

/** What a thread says at its end, unless it simply returned nothing. */
export type Ending =
  | { readonly result: Parcel<unknown> }
  | { readonly reveal: Family }
  | { readonly kind: 'error' | 'leak'; readonly message: string }
