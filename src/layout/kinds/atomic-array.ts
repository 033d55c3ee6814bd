/** The result of an atomic array's `of` as a layout. */

import type { Access } from '../../memory/access.js'
import { outOfRange } from '../../support/errors.js'
import type { Description, Reading, Writing } from '../layout.js'
import { lengthOf } from '../values/length.js'
import { AtomicLayout } from './atomic.js'

interface Atomics {
  readonly length: number
  load(index: number): unknown
  store(index: number, value: unknown): void
  toArray(): unknown[]
  toJSON(): unknown[]
}

export class AtomicArrayLayout extends AtomicLayout {
  override _write(access: Access, at: number, value: unknown, owner: string, writing: Writing): void {
    const [array, { format }] = [this.#at(access, at), this.spec]
    const length = lengthOf(value, owner)
    if (writing === 'partial' ? length > array.length : length !== array.length)
      outOfRange(`${owner} has ${array.length} elements, and was given ${length}.`)
    for (let index = 0; index < length; index++) {
      const [item, name] = [(value as ArrayLike<unknown>)[index], `${owner}[${index}]`]
      if (item === undefined && writing === 'partial') continue
      array.store(index, writing === 'json' ? format.fromJSON(item, name) : format.hold(item, name))
    }
  }

  override _read(access: Access, at: number, reading: Reading): unknown {
    return reading === 'json' ? this.#at(access, at).toJSON() : this.#at(access, at).toArray()
  }

  override _copy(from: Access, fromAt: number, to: Access, toAt: number): void {
    const [source, target] = [this.#at(from, fromAt), this.#at(to, toAt)]
    for (let index = 0; index < source.length; index++) target.store(index, source.load(index))
  }

  override _describe(): Description {
    return [this.spec.name, this.spec.length]
  }

  #at(access: Access, at: number): Atomics {
    return this._get(access, at) as unknown as Atomics
  }
}
