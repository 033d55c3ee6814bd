/** Under `configure({ debug: true })`: where this thread's borrows were taken. */

import { sameMemory } from '../backend/port.js'
import type { Guard } from '../lifetime/guard.js'
import type { Access } from '../memory/access.js'
import { debugging } from '../support/debugging.js'
import type { BorrowState } from './borrow-state.js'

type Borrowing = Guard & { readonly _state: BorrowState }

interface Origin {
  readonly guard: Borrowing
  readonly stack: string
}

const origins: Origin[] = []

function forgetEnded(): void {
  origins.splice(0, origins.length, ...origins.filter(({ guard }) => guard._live))
}

export function noteOrigin(guard: Borrowing): void {
  forgetEnded()
  origins.push({ guard, stack: new Error().stack?.replace(/^Error\n/, '') ?? '' })
}

/** The end of the message for a conflict at a cell's state. */
export function describeOrigin({ region }: Access, byteOffset: number): string {
  if (!debugging.on) return ' To see where it was taken, use configure({ debug: true }).'
  forgetEnded()
  const found = origins.find(
    ({ guard }) => guard._state.byteOffset === byteOffset && sameMemory(guard._access.region, region),
  )
  return found
    ? ` It was borrowed here:\n${found.stack}`
    : ' No guard of this thread holds it: look in the others, and in parcels.'
}
