import type { Access } from '../memory/access.js'
import type { Inspect } from '../support/inspectable.js'
import type { Layout } from './layout.js'
import { LocatedView } from './view.js'

/** A view of one scalar. Reading and assigning `value` are plain accesses, not atomic ones. */
export class Box<Value, Input = Value> extends LocatedView {
  readonly #layout: Layout

  /** @internal */
  constructor(layout: Layout, access: Access, at: number) {
    super(access, at)
    this.#layout = layout
  }

  /** The scalar. */
  get value(): Value {
    return this.#layout._get(this._access, this._at, this.#layout._name) as Value
  }

  set value(value: Value | Input) {
    this.#layout._set(this._access, this._at, value, this.#layout._name)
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
}
