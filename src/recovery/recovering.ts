/** Runs a handle's own recovery, and supplies what a heap needs for that: the knowledge of its values. */

import { Block } from '../arc/block.js'
import { settle } from '../arc/destroy.js'
import { layoutFrom } from '../layout/identity/rebuild.js'
import type { Heap } from '../memory/heap/heap.js'
import { HOLDS_WEAK, IN_HAND, type Listing, type Settle } from '../memory/heap/ledger.js'
import { everything } from '../share/everything.js'
import { cached } from '../support/cache.js'
import type { Recovering } from './types.js'
import { unlockerFor } from './values.js'

const blockOf = (heap: Heap, { layout, address }: Listing): Block =>
  Block.at(heap, layoutFrom(layout, everything()), address)

/** Frees a value's locks that are held by the dead thread, or by the one that it was recovering. */
function unlockerOf(deadThread: number): (block: Block, listing: Listing) => void {
  const unlockers = new Map<number, (block: Block) => void>()
  return (block, { author }) => {
    cached(unlockers, deadThread, unlockerFor)(block)
    cached(unlockers, author, unlockerFor)(block)
  }
}

function settlerFor(deadThread: number, heap: Heap): Settle {
  const unlock = unlockerOf(deadThread)
  return (listing) => settle(blockOf(heap, listing), listing.entry, listing.state, (block) => unlock(block, listing))
}

/** Frees a dead thread's locks in all the values that it had. That comes before any destructor, which may need one of them. */
export function unlockValues(heap: Heap, deadThread: number): void {
  const unlock = unlockerOf(deadThread)
  try {
    heap._ledger?.recover(deadThread, (listing) => {
      if (listing.state > IN_HAND && listing.state !== HOLDS_WEAK) unlock(blockOf(heap, listing), listing)
    })
  } catch {
    // A layout that this thread cannot make. The heap's own recovery meets it too, and reports it.
  }
}

export const recoverHandle = (handle: Recovering, deadThread: number): boolean =>
  handle._recover?.(deadThread, { settlerOf: (heap) => settlerFor(deadThread, heap) }) ?? false
