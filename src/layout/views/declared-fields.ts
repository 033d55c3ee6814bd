/** For the engines of `NEEDS_FIELDS`. The build keeps the fields of a file with this name as they are. */

import type { Access } from '../../memory/access.js'
import { UNCLONEABLE } from '../../memory/handle.js'

export const viewClassWithFields = (): unknown =>
  class StructView {
    readonly _access: Access
    readonly _at: number
    readonly _handle = UNCLONEABLE
    readonly _parts = undefined

    constructor(access: Access, at: number) {
      this._access = access
      this._at = at
    }
  }
