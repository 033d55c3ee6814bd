/** The end of a value: its destructors, then what it owns, then its bytes. */

import type { Layout } from '../layout/layout.js'
import type { Access } from '../memory/access.js'
import { Lease } from '../lifetime/lease.js'
import { throwAll } from '../support/cleanup.js'
import type { Block } from './block.js'

/** The values that died while another was being destroyed. A list, not recursion, so that a chain may be any length. */
let pending: Block[] | undefined

function dismantle(block: Block, layout: Layout, at: number, errors: unknown[]): void {
  if (!layout._owning) return
  if (layout._destructor) {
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
  layout._each?.((part, offset) => dismantle(block, part, at + offset, errors))
}

/** Destroys `first` and whatever dies with it. Its own destructors run only if it `lived`. */
function destroy(first: Block, lived: boolean, errors: unknown[]): void {
  const outer = pending
  const stack: Block[] = []
  pending = stack
  try {
    for (let block: Block | undefined = first; block; block = stack.pop()) {
      const start = stack.length
      if (lived || block !== first) dismantle(block, block.layout, block.address, errors)
      else disown(block.layout, block.region, block.address)
      block.releaseWeak()
      // The first field's value goes first, as in Rust.
      if (stack.length > start + 1) for (const child of stack.splice(start).reverse()) stack.push(child)
    }
  } finally {
    pending = outer
  }
  throwAll(errors)
}

/** Gives up one strong count. What the destructors throw is thrown once everything is freed. */
export function releaseStrong(block: Block): void {
  if (!block.releaseStrong()) return
  if (!block.layout._owning) block.releaseWeak()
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

/** `block.list`. If the ledger is full, it gives the count back, since its handle will never be made. */
export function listOrRelease(block: Block, weak: boolean): number {
  try {
    return block.list(weak)
  } catch (error) {
    if (weak) block.releaseWeak()
    else releaseStrong(block)
    throw error
  }
}
