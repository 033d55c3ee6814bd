/** Runs a handle's own recovery, and supplies what a heap needs for that: the knowledge of its values. */

import { Block } from '../arc/block.js'
import { settle } from '../arc/destroy.js'
import { layoutFrom } from '../layout/identity/rebuild.js'
import type { Heap } from '../memory/heap/heap.js'
import type { Settle } from '../memory/heap/ledger.js'
import { everything } from '../share/everything.js'
import type { Recovering } from './types.js'
import { unlockerFor } from './values.js'

function settlerFor(deadThread: number, heap: Heap): Settle {
  const unlock = unlockerFor(deadThread)
  return (entry, state, address, layout) =>
    settle(Block.at(heap, layoutFrom(layout, everything()), address), entry, state, unlock)
}

export const recoverHandle = (handle: Recovering, deadThread: number): boolean =>
  handle._recover?.(deadThread, (heap) => settlerFor(deadThread, heap)) ?? false
