/** Memory orderings. Engines offer only the strongest, so they are checked as Rust checks them and then all run alike. */

import { fail, show } from '../support/errors.js'

/** How an operation is ordered with others. Each one runs as `SeqCst`, the only ordering that engines offer. */
export type Ordering = 'Relaxed' | 'Acquire' | 'Release' | 'AcqRel' | 'SeqCst'
/** The orderings of a load, and of a comparison that fails. */
export type LoadOrdering = 'Relaxed' | 'Acquire' | 'SeqCst'
/** The orderings of a store. */
export type StoreOrdering = 'Relaxed' | 'Release' | 'SeqCst'
/** The orderings of a fence. */
export type FenceOrdering = 'Acquire' | 'Release' | 'AcqRel' | 'SeqCst'

/** The orderings by name. They are optional everywhere: they record intent, and ease porting from Rust or C++. */
export const Ordering: { readonly [Name in Ordering]: Name } = /* @__PURE__ */ Object.freeze({
  Relaxed: 'Relaxed',
  Acquire: 'Acquire',
  Release: 'Release',
  AcqRel: 'AcqRel',
  SeqCst: 'SeqCst',
})

export const ANY: readonly Ordering[] = ['SeqCst', 'Relaxed', 'Acquire', 'Release', 'AcqRel']
export const LOAD: readonly LoadOrdering[] = ['SeqCst', 'Relaxed', 'Acquire']
export const STORE: readonly StoreOrdering[] = ['SeqCst', 'Relaxed', 'Release']
export const FENCE: readonly FenceOrdering[] = ['SeqCst', 'Acquire', 'Release', 'AcqRel']

function refuse(order: unknown, allowed: readonly Ordering[]): never {
  const message = `${show(order)} is not an ordering for this operation. Leave it out, or use: ${allowed.join(', ')}.`
  return fail('ERR_INVALID_ORDERING', message, TypeError)
}

function checkGiven(order: Ordering, allowed: readonly Ordering[]): void {
  // Unrolled, since `includes` on strings is a call that costs as much as the operation itself.
  if (order !== allowed[0] && order !== allowed[1] && order !== allowed[2] && !allowed.includes(order)) {
    refuse(order, allowed)
  }
}

export function checkOrder(order: Ordering | undefined, allowed: readonly Ordering[]): void {
  if (order !== undefined) checkGiven(order, allowed)
}

/** The two orderings of a comparison. */
export function checkOrders(success: Ordering | undefined, failure: LoadOrdering | undefined): void {
  checkOrder(success, ANY)
  checkOrder(failure, LOAD)
}
