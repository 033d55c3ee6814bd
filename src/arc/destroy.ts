/** The end of a value: its destructors, then what it owns, then its bytes. */

import type { Layout } from '../layout/layout.js'
import { Lease } from '../memory/lease.js'
import { throwAll } from '../support/cleanup.js'
import type { Block } from './block.js'

/** The values that died while another was being destroyed. A list, not recursion, so that a chain may be any length. */
let pending: Block[] | undefined

function dismantle(block: Block, layout: Layout, at: number, errors: unknown[] | undefined): void {
  if (!layout._owning) return
  if (layout._destructor && errors) {
    const lease = new Lease(block.region, undefined)
    try {
      layout._destructor(layout._get(lease, at, layout._name) as never)
    } catch (error) {
      errors.push(error)
    }
    lease.end()
  }
  layout._disown?.(block.region, at)
  layout._each?.((part, offset) => dismantle(block, part, at + offset, errors))
}

function destroy(first: Block): void {
  if (pending) {
    pending.push(first)
    return
  }
  const errors: unknown[] = []
  pending = []
  try {
    for (let block: Block | undefined = first; block; block = pending.pop()) {
      dismantle(block, block.layout, block.address, errors)
      block.releaseWeak()
    }
  } finally {
    pending = undefined
  }
  throwAll(errors)
}

/** Gives up one strong count. What the destructors throw is thrown once everything is freed. */
export function releaseStrong(block: Block): void {
  if (!block.releaseStrong()) return
  if (block.layout._owning) destroy(block)
  else block.releaseWeak()
}

/** Runs `write` on a new block. If that throws, undoes what it did: the value never lived, so no destructor runs. */
export function initialise(block: Block, write: () => void): Block {
  try {
    write()
    return block
  } catch (error) {
    try {
      dismantle(block, block.layout, block.address, undefined)
    } finally {
      block.releaseWeak()
    }
    throw error
  }
}
