/**
 * One link of `raw/links.ts` and a signal. The link's block holds the version, the size and the value.
 *
 * A link is slow to load outside WebAssembly, so writers also count the changes that have begun and those that have ended, in two
 * words from the pool. A reader that loads the second and then finds the first equal knows that the link stays as it is until the
 * first moves. After a writer's death in between they never agree again, and each `get` loads the link too.
 */

import { openI32 } from '../backend/generated/integer-port-i32.js'
import type { IntegerPort } from '../backend/port.js'
import type { AsyncWaitOptions } from '../backend/wait/options.js'
import { describe } from '../layout/identity/description.js'
import { layoutFrom } from '../layout/identity/rebuild.js'
import type { Layout } from '../layout/layout.js'
import type { InputOf, MessageLike, ValueOf } from '../layout/types.js'
import type { Place } from '../memory/access.js'
import { Handle, type Packed, UNCLONEABLE } from '../memory/handle.js'
import { PAGE_BYTES } from '../memory/heap/geometry.js'
import { heapIn } from '../memory/heap/heap.js'
import { idOf } from '../memory/identity.js'
import { PlaceMap } from '../memory/place-map.js'
import { allocate } from '../memory/pool/pool.js'
import type { Region } from '../memory/region.js'
import { type Arrival, damaged, type Revival } from '../memory/revival.js'
import { codecOf } from '../message/codec.js'
import { Decoder } from '../message/decoder.js'
import { type Destination, Encoder } from '../message/encoder.js'
import { checkNotAsync, checkOptions } from '../support/arguments.js'
import { fail } from '../support/errors.js'
import type { Inspect } from '../support/inspectable.js'
import { cycleTo } from '../support/unlisted.js'
import { takeAsync } from '../waiting/run-async.js'
import { patienceOn, Signal } from '../waiting/signal.js'
import { andThen, waitFor } from '../waiting/steps.js'
import { toPlainData } from './plain-data.js'
import { addressIn, Links, STALE } from './raw/links.js'
import { LEAST_BYTES, Site, Space, SPACE_HEADER_BYTES } from './raw/space.js'
import { checkBytes, destinationOf, toValueType } from './value-type.js'

const NAME = 'Snapshot'
const DEFAULT_VALUE_BYTES = 1 << 20
/** The heap has room for this many of the largest values: the present one, and those of writers that are at work or were killed. */
const COPIES = 6
const [LINK, SIGNAL, LIMIT] = [SPACE_HEADER_BYTES, SPACE_HEADER_BYTES + 8, SPACE_HEADER_BYTES + 12]
const FIRST_BYTES = SPACE_HEADER_BYTES + 16
const COUNTS_BYTES = 8
const [VERSION, SIZE, VALUE] = [0, 8, 16]

/** While this thread runs the function of an `update`: how often it has set that value since, through any handle. */
const updating = /* @__PURE__ */ new PlaceMap<{ writes: number }>('snapshot-updates')

/** Options of a `Snapshot`. */
export interface SnapshotOptions {
  /** The most that its value may take. The default is 1 MiB. */
  bytes?: number | undefined
}

/** Read-only at every depth. */
export type Frozen<Value> = Value extends ArrayBufferView | Date | Map<unknown, unknown> | Set<unknown>
  ? Value
  : Value extends object
    ? { readonly [Key in keyof Value]: Frozen<Value[Key]> }
    : Value

function freeze(value: unknown): unknown {
  if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value)) return value
  for (const part of value instanceof Map || value instanceof Set ? value : Object.values(value)) freeze(part)
  return Object.freeze(value)
}

function create(options: SnapshotOptions | undefined): Site {
  const { bytes = DEFAULT_VALUE_BYTES } = checkOptions(options, ['bytes'], NAME)
  const site = Site.create(COPIES * (checkBytes(bytes, 1, 2 ** 28, NAME) + PAGE_BYTES) + LEAST_BYTES, FIRST_BYTES)
  site.heap._allocator.words.store((site.at + LIMIT) / 4, bytes)
  return site
}

/**
 * One value that is read often and replaced seldom, such as settings. No call ever waits for another thread.
 *
 * @example
 * ```ts
 * const settings = new Snapshot(struct({ level: string }), { level: 'info' })
 * settings.update((old) => ({ ...old, level: 'debug' }))
 * settings.get().level // 'debug'
 * ```
 */
export class Snapshot<T extends MessageLike> extends Handle {
  /** @internal */
  readonly _handle: symbol = UNCLONEABLE
  /** @internal */
  readonly _self: object = cycleTo(this)
  readonly #type: Layout
  readonly #space: Space
  readonly #links: Links
  readonly #at: number
  readonly #counts: Place
  readonly #words: IntegerPort<number>
  readonly #begun: number
  readonly #ended: number
  readonly #changed: Signal
  readonly #destination: Destination
  /** While this many changes have begun, `#value` is the present one. Otherwise it is a count that has passed. */
  #quiet: number
  /** The link that was last read, and what it led to. */
  #seen = -1
  #version = 0
  #value: unknown

  /** Makes one with its first value. It needs no freeing. */
  constructor(type: T, value: InputOf<T>, options?: SnapshotOptions)
  /** @internal */
  constructor(type: Layout, counts: Place, site: Site)
  constructor(type: unknown, value: unknown, source?: SnapshotOptions | Site) {
    super()
    this.#type = toValueType(type, NAME)
    const site = source instanceof Site ? source : create(source)
    this.#space = new Space(site, FIRST_BYTES, NAME)
    const { region, words } = this.#space
    this.#links = new Links(region)
    this.#at = site.at + LINK
    this.#counts = site === source ? (value as Place) : allocate(COUNTS_BYTES)
    this.#words = this.#counts.access.port(openI32)
    this.#begun = this.#counts.byteOffset / 4
    this.#ended = this.#begun + 1
    this.#quiet = (this.#words.load(this.#begun) - 1) | 0
    this.#changed = new Signal(region, (site.at + SIGNAL) / 4, patienceOn(region))
    this.#destination = destinationOf(words.load((site.at + LIMIT) / 4), NAME)
    if (site !== source) this.set(value)
  }

  /** How often it has been set since it was made. */
  get version(): number {
    this.get()
    return this.#version
  }

  /** A frozen copy. It is the same object until the value changes, and then costs one load. Typed arrays, maps and dates in it are not protected. */
  get(): Frozen<ValueOf<T>> {
    if (this.#words.load(this.#begun) !== this.#quiet) this.#refresh()
    return this.#value as Frozen<ValueOf<T>>
  }

  /**
   * Replaces the value by a copy of this one.
   * @throws RangeError if it is too large. Nothing has changed then.
   */
  set(value: InputOf<T>): void {
    this.#publish(value, undefined)
  }

  /** Replaces the value by `fn(value)`, and returns the previous one. `fn` gets a copy of its own, and runs again if another write came between. */
  update(fn: (value: ValueOf<T>) => InputOf<T>): Frozen<ValueOf<T>> {
    checkNotAsync(fn, 'update', 'Compute the value without awaiting')
    for (;;) {
      const previous = this.get()
      const seen = this.#seen
      const copy = this.#links.read(this.#at, seen, Snapshot.#decode, this)
      if (copy === STALE) continue
      if (this.#publish(this.#apply(fn, copy.value), seen)) return previous
    }
  }

  #apply(fn: (value: ValueOf<T>) => unknown, value: unknown): unknown {
    const { region } = this.#space
    const outer = updating.get(region, this.#at)
    const own = outer ?? { writes: 0 }
    const { writes } = own
    updating.set(region, this.#at, own)
    try {
      const next = fn(value)
      if (own.writes === writes) return next
      return fail(
        'ERR_DEADLOCK',
        "update's function has set the same value, and would run for ever. Return it instead.",
      )
    } finally {
      if (!outer) updating.delete(region, this.#at)
    }
  }

  /** Resolves to the value once it has been set after this call. */
  changedAsync(options?: AsyncWaitOptions): Promise<Frozen<ValueOf<T>>> {
    const seen = this.#links.load(this.#at)
    const changed = { signal: this.#changed, ready: () => this.#links.load(this.#at) !== seen }
    return takeAsync(this, () => andThen(waitFor(changed), () => this.get()), options, 'changedAsync')
  }

  #refresh(): void {
    const ended = this.#words.load(this.#ended)
    const begun = this.#words.load(this.#begun)
    for (let seen = this.#links.load(this.#at); seen !== this.#seen; seen = this.#links.load(this.#at)) {
      const found = this.#links.read(this.#at, seen, Snapshot.#decode, this)
      if (found === STALE) continue
      this.#seen = seen
      this.#version = found.version
      this.#value = freeze(found.value)
      break
    }
    this.#quiet = begun === ended ? begun : (begun - 1) | 0
  }

  static #decode(snapshot: Snapshot<MessageLike>, block: number): { version: number; value: unknown } {
    const { region } = snapshot.#space
    const size = Math.min(region.reach().getUint32(block + SIZE, true), snapshot.#destination.limit)
    const value = Decoder.decode(codecOf(snapshot.#type), region, block + VALUE, size)
    return { version: readVersion(region, block), value }
  }

  /** With `expected`, only in place of that link. */
  #publish(value: unknown, expected: number | undefined): boolean {
    const space = this.#space
    const block = this.#write(value)
    for (;;) {
      const seen = this.#links.load(this.#at)
      if (seen !== (expected ?? seen)) break
      const version = addressIn(seen) === 0 ? -1 : this.#links.read(this.#at, seen, readVersion, space.region)
      if (version === STALE) continue
      space.region.reach().setFloat64(block + VERSION, version + 1, true)
      space.drafts.erase(addressIn(seen))
      this.#words.add(this.#begun, 1)
      const replaced = this.#links.replace(this.#at, seen, block)
      this.#words.add(this.#ended, 1)
      if (!replaced) continue
      if (addressIn(seen) !== 0) space.free(addressIn(seen))
      space.drafts.erase(block)
      this.#changed.notify()
      const update = updating.get(space.region, this.#at)
      if (update) update.writes++
      return true
    }
    space.drafts.erase(block)
    space.free(block)
    return false
  }

  #write(value: unknown): number {
    const space = this.#space
    const encoded = Encoder.encode(codecOf(this.#type), value, this.#destination)
    try {
      const block = space.allocate(VALUE + encoded.size)
      if (block === 0) space.makeRoom(encoded.size, false)
      space.drafts.record(block, VALUE + encoded.size)
      space.region.reach().setUint32(block + SIZE, encoded.size, true)
      encoded.copyTo(space.region, block + VALUE)
      return block
    } finally {
      encoded.finish(true)
    }
  }

  /** @internal */
  _recover(deadThread: number): boolean {
    return this.#space.recover(deadThread, (block) => addressIn(this.#links.load(this.#at)) === block)
  }

  /** @internal */
  override _reader(): string {
    return 'get()'
  }

  /** @internal */
  _inspect(inspect: Inspect): string {
    return `${NAME}(${inspect(this.get())})`
  }

  /** @internal */
  _pack(): Packed {
    const { access, byteOffset } = this.#counts
    const { region, site } = this.#space
    return { kind: NAME, access, byteOffset, heap: region, details: { type: describe(this.#type), at: site.at } }
  }

  /** @internal */
  _title(): string {
    return NAME
  }

  /** @internal */
  override _comparable(): unknown {
    return idOf(this.#space.region)
  }

  /** Its value, for logs and snapshots. */
  toJSON(): unknown {
    return toPlainData(this.get())
  }

  /** @internal */
  static _revival(): Revival {
    return { handles: { Snapshot: arrivingSnapshot } }
  }
}

const readVersion = (region: Region, block: number): number => region.reach().getFloat64(block + VERSION, true)

function arrivingSnapshot({ region, at, heap, details, known }: Arrival<{ type: string; at: number }>): object {
  const site = new Site(heapIn(heap ?? damaged('a Snapshot has lost its heap')), details.at)
  return new Snapshot(layoutFrom(details.type, known), region.place(at, COUNTS_BYTES, 4, 'revive'), site)
}
