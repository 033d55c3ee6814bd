/** The options of `Arc` and `Weak`. */

import type { Heap } from '../memory/heap/heap.js'

/** Names the heap that a value or an address belongs to. */
export interface HeapChoice {
  /** The default is `Heap.default`, this thread's own. */
  heap?: Heap | undefined
}

/** Options of a new `Arc`. */
export interface ArcOptions extends HeapChoice {
  /** A count that reaches 2^32 - 1 stays there and the value is never freed, where by default `clone` throws. */
  sticky?: boolean | undefined
}
