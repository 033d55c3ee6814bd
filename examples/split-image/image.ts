import { array, type AtomicRefMut, bytes, type ViewOf } from 'portable-atomics'

export const WIDTH = 900
export const HEIGHT = 600

/** Rows of red, green and blue bytes. */
export const Image = array(bytes(3 * WIDTH), HEIGHT)

/** The sole right to write some rows, and where in the image they start. */
export interface Band {
  rows: AtomicRefMut<ViewOf<typeof Image>>
  top: number
}
