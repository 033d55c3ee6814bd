/** The end of a value: its destructors, then what it owns, then its bytes. */

import type { Layout } from '../layout/layout.js'
import type { Access } from '../memory/access.js'
import { DYING, HOLDS_STRONG, HOLDS_WEAK, LAST, REMAINS } from '../memory/heap/ledger.js'
import { Lease } from '../lifetime/lease.js'
import { throwAll } from '../support/cleanup.js'
import type { Block } from './block.js'

/** The values that died while another was being destroyed. A list, not recursion, so that a chain may be any length. */
let pending: Block[] | undefined

/** `met` counts the destructors of the value that come before this part's. Returns that count for the next part. */
function dismantle(block: Block, layout: Layout, at: number, met: number, errors: unknown[]): number {
  if (!layout._owning) return met
  let count = layout._destructor ? met + 1 : met
  if (layout._destructor && block.beginDestructor(count)) {
    const lease = new Lease(block.region, undefined)
    try {
      layout._destructor(layout._get(lease, at, layout._name) as never)
    } catch (error) {
      errors.push(error)
    }
    try {
      lease.end()
    } catch (error) {
      errors.push(error)
    }
  }
  layout._disown?.(block.region, at)
  layout._each?.((part, offset) => {
    count = dismantle(block, part, at + offset, count, errors)
  })
  return count
}

/** Destroys `first` and whatever dies with it. Its own destructors run only if it `lived`. */
function destroy(first: Block, lived: boolean, errors: unknown[], prepare?: (block: Block) => void): void {
  const outer = pending
  const stack: Block[] = []
  pending = stack
  try {
    for (let block: Block | undefined = first; block; block = stack.pop()) {
      const start = stack.length
      if (block !== first) prepare?.(block)
      if (lived || block !== first) dismantle(block, block.layout, block.address, 0, errors)
      else {
        block.note(REMAINS)
        disown(block.layout, block.region, block.address)
      }
      block.releaseShare()
      // The first field's value goes first, as in Rust.
      if (stack.length > start + 1) for (const child of stack.splice(start).reverse()) stack.push(child)
    }
  } finally {
    pending = outer
  }
  throwAll(errors)
}

/** Gives up one strong count. What the destructors throw is thrown once everything is freed. */
export function releaseStrong(block: Block, entry: number): void {
  if (!block.releaseStrong(entry)) return
  if (!block.layout._owning) block.releaseShare()
  else if (pending) pending.push(block)
  else destroy(block, true, [])
}

/** Runs `write` on a new block. If that throws, undoes what it did: the value never lived, so no destructor runs. */
export function initialise(block: Block, write: () => void): Block {
  try {
    write()
  } catch (error) {
    // Throws the error, along with any from the values that die meanwhile.
    destroy(block, false, [error])
  }
  return block
}

/** Releases the references in a value that never lived, and so has no destructor to run. */
export function disown(layout: Layout, access: Access, at: number): void {
  if (!layout._counted) return
  layout._disown?.(access, at)
  layout._each?.((part, offset) => disown(part, access, at + offset))
}

/**
 * Goes on from where a dead thread's entry says that it stopped. It defers nothing, since the entry's sheet is freed next.
 * `unlock` frees the dead thread's locks in the values that die with this one, which their destructors may need.
 */
export function settle(block: Block, entry: number, state: number, unlock: (block: Block) => void): void {
  if (state === HOLDS_WEAK) {
    block.releaseWeak(entry)
    return
  }
  if (state === DYING) block.resumeDying()
  const holdsCount = state === HOLDS_STRONG || (state === LAST && block.strongCount() !== 0)
  if (holdsCount && !block.releaseStrong(entry)) return
  block.entry = entry
  destroy(block, state !== REMAINS, [], unlock)
}
