/** Public types of `Arc` and `Weak`. */

import type { LayoutLike } from '../atomic/layout-types.js'
import type { Layout } from '../layout/layout.js'
import type { ScalarTypes } from '../layout/types.js'
import type { Heap } from '../memory/heap/heap.js'
import type { Arc } from './arc.js'
import type { Weak } from './weak.js'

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

/** The layout of a field that holds an `Arc`, or none. */
export type ArcLayout<L extends LayoutLike> = Layout<ScalarTypes<Arc<L> | undefined>>

/** The layout of a field that holds a `Weak`, which may be empty. */
export type WeakLayout<L extends LayoutLike> = Layout<ScalarTypes<Weak<L>, Weak<L> | undefined>>
