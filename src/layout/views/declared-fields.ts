/** For the engines of `NEEDS_FIELDS`. The tag makes the build keep this file's fields as they are. @defineFields */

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
