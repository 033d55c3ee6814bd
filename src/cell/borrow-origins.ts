/** Under `configure({ debug: true })`: where this thread's borrows were taken. */

import { sameMemory } from '../backend/port.js'
import type { Guard } from '../lifetime/guard.js'
import type { Access } from '../memory/access.js'
import { perThread } from '../platform/host.js'
import { debugging } from '../support/debugging.js'
import type { BorrowState } from './borrow-state.js'

type Borrowing = Guard & { readonly _state: BorrowState }

interface Origin {
  readonly guard: Borrowing
  readonly stack: string
}

/** Those of all copies of the package, without the guards that have ended. */
function liveOrigins(): Set<Origin> {
  const origins = perThread('borrow-origins', () => new Set<Origin>())
  for (const origin of origins) if (!origin.guard._live) origins.delete(origin)
  return origins
}

export function noteOrigin(guard: Borrowing): void {
  liveOrigins().add({ guard, stack: new Error().stack?.replace(/^Error\n/, '') ?? '' })
}

/** The end of the message for a conflict at a cell's state. */
export function describeOrigin({ region }: Access, byteOffset: number): string {
  if (!debugging.on) return ' To see where it was taken, use configure({ debug: true }).'
  const found = [...liveOrigins()].find(
    ({ guard }) => guard._state.byteOffset === byteOffset && sameMemory(guard._access.region, region),
  )
  return found
    ? ` It was borrowed here:\n${found.stack}`
    : ' No guard of this thread holds it: look in the others, and in parcels.'
}
