import { outOfRange } from '../support/errors.js'
import { MOST_BORROWS } from './borrow-state.js'

const ADVICE = 'Release the other guard first, or use the try form. To wait for it, use a Mutex.'

/** Thrown by `borrow` while the cell is mutably borrowed. */
export class BorrowError extends Error {
  /** The name of the class. */
  override readonly name = 'BorrowError'
  /** Stable, unlike the message. */
  readonly code = 'ERR_BORROWED'
}

/** Thrown by `borrowMut` while the cell is borrowed. */
export class BorrowMutError extends Error {
  /** The name of the class. */
  override readonly name = 'BorrowMutError'
  /** Stable, unlike the message. */
  readonly code = 'ERR_BORROWED'
}

export function alreadyBorrowed(Class: new (message: string) => Error, mutably: boolean, origin: string): never {
  throw new Class(`This AtomicRefCell is already ${mutably ? 'mutably' : 'immutably'} borrowed. ${ADVICE}${origin}`)
}

export function tooManyBorrows(): never {
  return outOfRange(
    `This AtomicRefCell has ${MOST_BORROWS} guards, which is the limit. Release some.`,
    'ERR_COUNT_OVERFLOW',
  )
}
