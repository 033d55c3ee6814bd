/**
 * The bytes of a frozen value. They never outlive their `Arc`, so they are no stored format. Offsets count bytes from their start, where
 * the reference to the whole value lies, and then the secret of its hash. Nothing is aligned.
 *
 * A reference has 32 bits: a tag in the lowest three, and above those an integer, a constant or an offset.
 * - A string is as in a message.
 * - An array is its length and a reference for each element.
 * - A record is the offset of its shape and a reference for each field. A shape is an array of names, which records have in common.
 * - A dictionary is an object with many fields. It is their count, a reference for each name and each value in turn, and a table of slots.
 *   A slot has 0, or one more than the index of a field. A name's search starts at its hash, and goes on to the next empty slot.
 *
 * Why it is right under the ECMAScript memory model. All bytes are written before any other thread learns of the `Arc`, and never again.
 */

export const ROOT = 0
export const SEED = 4
export const HEADER_BYTES = 20
export const REFERENCE_BYTES = 4

export const INTEGER = 0
export const CONSTANT = 1
export const DOUBLE = 2
export const STRING = 3
export const ARRAY = 4
export const RECORD = 5
export const DICTIONARY = 6

export const CONSTANTS = [null, false, true]
export const TAG_BITS = 3
export const TAG = 7
/** What an offset can reach. */
export const MOST_BYTES = 0x20000000
export const MOST_RECORD_FIELDS = 32

export const referenceTo = (tag: number, payload: number): number => (payload << TAG_BITS) | tag

/** A third of them stay empty. */
export const slotsFor = (fields: number): number => fields + (fields >>> 1) + 1
export const firstSlot = (hash: number, slots: number): number => Math.floor((hash >>> 0) * 2 ** -32 * slots)
