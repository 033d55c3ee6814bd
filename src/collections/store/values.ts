/** How the values of one type get into entries and out of them. */

import { toType } from '../../layout/kinds/resolve.js'
import type { Layout, NumberAccess } from '../../layout/layout.js'
import { copyBytes } from '../../memory/bytes.js'
import type { Region } from '../../memory/region.js'
import { giveBack, Scratch, takeScratch } from '../../memory/scratch.js'
import { codecOf, inspectType } from '../../message/codec.js'
import { Decoder } from '../../message/decoder.js'
import { type Destination, Encoder } from '../../message/encoder.js'
import type { Codec } from '../../message/types.js'
import { fail } from '../../support/errors.js'
import type { Source } from './drafts.js'
import type { ReadInPlace } from './reader.js'
import type { Store } from './store.js'
import { sumOf } from './sums.js'

const OWNER = 'A value'
const SUM = 'The sum'

export function toValueType(like: unknown, owner: string): Layout {
  const type = toType(like, owner)
  if (inspectType(type, owner).references) {
    fail(
      'ERR_INVALID_LAYOUT',
      `${owner} copies its values, and so cannot hold an Arc or a Weak. Store the data itself.`,
      TypeError,
    )
  }
  return type
}

/** A value that has been checked. It must be finished. */
export interface Staged extends Source {
  finish(kept: boolean): void
}

/** A number needs no encoder. One of these serves all calls of a handle, since no code of the user's runs while it is needed. */
export class StagedNumber implements Staged {
  held: never
  readonly #scratch = new Scratch(16)

  constructor(
    readonly access: NumberAccess,
    readonly size: number,
  ) {
    this.held = access.load(this.#scratch.data, 0) as never
  }

  copyTo(target: Region, at: number): void {
    this.access.store(target.reach(), at, this.held)
  }

  flatten(): Region {
    this.copyTo(this.#scratch.region, 0)
    return this.#scratch.region
  }

  finish(): void {
    // It has taken nothing.
  }
}

/** The value in a copy of a payload, which it takes over. */
export function stageCopy(payload: Scratch, start: number, size: number): Staged {
  const value = takeScratch(size)
  copyBytes(payload.region, start, value.region, 0, size, '')
  giveBack(payload)
  return {
    size,
    copyTo: (target, at) => copyBytes(value.region, 0, target, at, size, ''),
    flatten: () => value.region,
    finish: () => giveBack(value),
  }
}

export class Values {
  readonly destination: Destination
  readonly takesUndefined: boolean
  readonly inPlace: ReadInPlace | undefined
  readonly #codec: Codec
  readonly number: StagedNumber | undefined
  readonly #data: DataView

  constructor(
    readonly type: Layout,
    { region, plan }: Store,
    limit = plan.mostPayloadBytes,
  ) {
    const codec = codecOf(type)
    const number = type._number
    const data = region.reach()
    this.destination = { owner: OWNER, limit, advice: `Give the ${plan.kind} more { bytes }.` }
    this.#codec = codec
    this.takesUndefined = !!codec.optional
    this.#data = data
    this.number = number && type.byteLength <= limit ? new StagedNumber(number, type.byteLength) : undefined
    if (number) this.inPlace = (at) => number.load(data, at)
    else if (['string', 'blob'].includes(type._describe()[0]))
      this.inPlace = (at, size) => Decoder.decode(codec, region, at, size)
  }

  /** @throws if it is no value of this type, or too large. */
  stage(value: unknown): Staged {
    const number = this.number
    if (!number) return Encoder.encode(this.#codec, value, this.destination)
    number.held = number.access.hold(value, OWNER) as never
    return number
  }

  /** For a type of numbers: writes the sum of `delta` and the number at `from`, and returns it as a read will. */
  addAt(from: number | undefined, delta: unknown, to: number): unknown {
    const { access } = this.number as StagedNumber
    const sum = sumOf(from === undefined ? undefined : access.load(this.#data, from), delta, this.type)
    access.store(this.#data, to, access.hold(sum, SUM) as never)
    return access.load(this.#data, to)
  }

  /** What a read will give for it. */
  echo(staged: Staged): unknown {
    return this.decode(staged.flatten(), 0, staged.size)
  }

  decode(region: Region, at: number, size: number): unknown {
    return this.number ? this.number.access.load(region.reach(), at) : Decoder.decode(this.#codec, region, at, size)
  }
}
