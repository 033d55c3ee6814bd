/** The public methods of `Layout`. They need views, which in turn need the contract in `layout.ts` alone. */

import type { LayoutTypes } from '../../atomic/layout-types.js'
import type { Access } from '../../memory/access.js'
import type { Handle } from '../../memory/handle.js'
import { type Memory, regionOf, regionWithRoom } from '../../memory/region.js'
import type { Arrival } from '../../memory/revival.js'
import { wrongType } from '../../support/errors.js'
import { wrongClass } from '../../support/foreign.js'
import { describe, sameLayout } from '../identity/description.js'
import { Layout, refuseOwning, refuseVariable, unpadded } from '../layout.js'
import { Box } from '../views/box.js'
import { locate, type Location } from '../views/view.js'

/** What every kind of layout extends. */
export abstract class BaseLayout<Types extends LayoutTypes = LayoutTypes> extends Layout<Types> {
  create(value?: Types['init']): Types['handle'] {
    const { access, byteOffset } = this._allocate(value)
    return this._attach(access, byteOffset)
  }

  view(memory: Memory, byteOffset: number = 0): Types['handle'] {
    if (this._variable) refuseVariable(this)
    if (this._counted) refuseOwning(this)
    const { byteLength, byteAlignment, _name: name } = this
    const access =
      regionWithRoom(memory, byteOffset, byteLength, byteAlignment) ??
      regionOf(memory, name).place(byteOffset, byteLength, byteAlignment, name).access
    return this._attach(access, byteOffset)
  }

  fromJSON(json: unknown): Types['handle'] {
    if (json === undefined) wrongType(this._name, 'JSON data', json)
    const { access, byteOffset } = this._allocate(json, 'json')
    return this._attach(access, byteOffset)
  }

  read(view: Types['readonlyView'] | Types['handle']): Types['value'] {
    const { access, byteOffset } = this.#placeOf(view)
    return this._read(access, byteOffset, 'copy')
  }

  write(view: Types['handle'], value: Types['input']): void {
    const { access, byteOffset } = this.#placeOf(view)
    this._set(access, byteOffset, value, this._name)
  }

  #placeOf(view: unknown): Location {
    const found = locate(view)
    return found && sameLayout(unpadded(found.layout), unpadded(this))
      ? found
      : wrongClass(this._name, 'a view of this layout', view)
  }

  /** @internal */
  _attach(access: Access, at: number): Handle {
    return this._scalar ? new Box(this, access, at) : (this._get(access, at, this._name) as Handle)
  }

  /** @internal */
  _asData(): [kind: string, details: unknown] {
    return ['Layout', describe(this)]
  }

  /** For `reviver`: it serves its own views, and needs no code to rebuild one. @internal */
  _viewIn({ region, at, details }: Arrival<unknown>): object | undefined {
    const layout = [this, unpadded(this)].find((one) => details === describe(one))
    if (!layout || this._counted || this._variable) return undefined
    return layout._attach(region.place(at, layout.byteLength, layout.byteAlignment, 'revive').access, at)
  }
}
