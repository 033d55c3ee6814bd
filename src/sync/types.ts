/** Public types that the locks have in common. */

import type { LayoutLike } from '../atomic/layout-types.js'
import type { ScalarTypes } from '../layout/types.js'

/** The layout of a lock that guards no data of its own. */
export type NoData = LayoutLike<ScalarTypes<undefined>>
