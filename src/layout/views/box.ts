import type { Access } from '../../memory/access.js'
import type { Inspect } from '../../support/inspectable.js'
import type { Layout } from '../layout.js'
import { LocatedView } from './view.js'

/** A view of one scalar. Reading and assigning `value` are plain accesses, not atomic ones. */
export class Box<Value, Input = Value> extends LocatedView {
  readonly #layout: Layout
  /** Names it in messages. @internal */
  readonly _owner: string

  /** @internal */
  constructor(layout: Layout, access: Access, at: number, owner = layout._name) {
    super(access, at)
    this.#layout = layout
    this._owner = owner
  }

  /** The scalar. */
  get value(): Value {
    return this.#layout._get(this._access, this._at, this._owner) as Value
  }

  set value(value: Value | Input) {
    this.#layout._set(this._access, this._at, value, this._owner)
  }

  /** @internal */
  _layout(): Layout {
    return this.#layout
  }

  /** @internal */
  override _reader(): string {
    return 'its value property'
  }

  /** @internal */
  _inspect(inspect: Inspect): string {
    return `Box ${inspect({ value: this.value })}`
  }

  /** @internal */
  _title(): string {
    return 'Box'
  }
}
