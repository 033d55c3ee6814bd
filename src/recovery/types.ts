/** How a type takes part in recovery. Each says for itself what to give back, in `_recover`. */

import type { DataAids } from '../layout/kinds/container.js'
import type { Unrecorded } from '../memory/handle.js'
import type { Heap } from '../memory/heap/heap.js'
import type { Settle } from '../memory/heap/ledger.js'

/** Returns whether the dead thread held any of it. */
export type Recovery = (deadThread: number) => boolean

/** What a recovery may need from its caller. */
export interface Aids extends DataAids {
  /** For a heap: the knowledge of its values. */
  readonly settlerOf?: (heap: Heap) => Settle
}

/** What a handle says about recovery. One with none of the optional members needs none. */
export interface Recovering {
  /** Gives back what a dead thread held, and returns whether it held any. It is safe to repeat, and to run in several threads. */
  _recover?(deadThread: number, aids: Aids): boolean
  readonly _unrecorded?: Unrecorded | undefined
  /** The heap of the `Arc`s that it carries. */
  readonly _heap?: Heap | undefined
  _title(): string
}
