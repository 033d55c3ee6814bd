/**
 * A store with one entry, whose label is the version, and a double from the pool, which is the latest version that was announced.
 * The pool's memory is the quickest to load, and `get` loads nothing else while that is the version which it has.
 *
 * A change takes effect when it or a later one is announced. Its writer does that before it returns, and so does each thread that
 * finds it in the store. So nobody returns a version that a later `get` could miss, and a writer that dies in between holds up nobody.
 * All those accesses are sequentially consistent, the announced version only rises, and a double counts for centuries without wrapping.
 */

import { openF64 } from '../backend/generated/float-port-f64.js'
import { MAX } from '../backend/operations.js'
import type { FloatPort } from '../backend/port.js'
import type { AsyncWaitOptions } from '../backend/wait/options.js'
import { describe } from '../layout/identity/description.js'
import { layoutFrom } from '../layout/identity/rebuild.js'
import { u8 } from '../layout/kinds/scalars.js'
import type { Layout } from '../layout/layout.js'
import type { InputOf, MessageLike, ValueOf } from '../layout/types.js'
import type { Place } from '../memory/access.js'
import { Handle, type Packed, UNCLONEABLE } from '../memory/handle.js'
import { idOf } from '../memory/identity.js'
import { allocate } from '../memory/pool/pool.js'
import { Region } from '../memory/region.js'
import { type Arrival, damaged, type Revival } from '../memory/revival.js'
import { checkFunction, checkInteger, checkNotAsync, checkOptions } from '../support/arguments.js'
import { fail } from '../support/errors.js'
import type { Inspect } from '../support/inspectable.js'
import { cycleTo } from '../support/unlisted.js'
import { takeAsync } from '../waiting/run-async.js'
import { patienceOn, Signal } from '../waiting/signal.js'
import { andThen, waitFor } from '../waiting/steps.js'
import { toPlainData } from './plain-data.js'
import { Drafts, plainSupply } from './store/drafts.js'
import { ANY, type Expected, identityOf } from './store/findings.js'
import { Key } from './store/key.js'
import { OwnWrites } from './store/own-writes.js'
import { LEAST_BYTES, SIGNAL } from './store/plan.js'
import { newStoreMemory, Store, STORE_REVISION } from './store/store.js'
import { LASTING, type Rules, Table } from './store/table.js'
import { toValueType, Values } from './store/values.js'
import { Writer } from './store/writer.js'
import { subscribe, tellListeners, valuesOf } from './subscriptions.js'

const NAME = 'Snapshot'
const DEFAULT_VALUE_BYTES = 1 << 20
const MOST_VALUE_BYTES = 2 ** 28
/** The store has room for this many of the largest values: the present one, and those of writers that are at work or were killed. */
const COPIES = 6
/** What the headers of a value's pieces and the store's tables may add to it. */
const OVERHEAD = 1.125
const VERSION_BYTES = 8

/** Options of a `Snapshot`. */
export interface SnapshotOptions {
  /** The most that its value may take. The default is 1 MiB. */
  bytes?: number | undefined
}

/** Options of `changedAsync`. */
export interface ChangeOptions extends AsyncWaitOptions {
  /** The `version` that you have seen. If it has another by now, the call resolves at once. */
  since?: number | undefined
}

/** Read-only at every depth. */
export type Frozen<Value> = Value extends ArrayBufferView | Date | RegExp | Map<unknown, unknown> | Set<unknown>
  ? Value
  : Value extends object
    ? { readonly [Key in keyof Value]: Frozen<Value[Key]> }
    : Value

function freeze(value: unknown): unknown {
  // A frozen `RegExp` could not note where its last match ended.
  if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value) || value instanceof RegExp) return value
  for (const part of value instanceof Map || value instanceof Set ? value : Object.values(value)) freeze(part)
  return Object.freeze(value)
}

function create(options: SnapshotOptions | undefined): Region {
  const { bytes = DEFAULT_VALUE_BYTES } = checkOptions(options, ['bytes'], NAME)
  checkInteger(bytes, 1, MOST_VALUE_BYTES, NAME, '{ bytes }')
  return newStoreMemory(NAME, COPIES * Math.ceil(OVERHEAD * bytes) + LEAST_BYTES, [bytes])
}

/** Gives each entry the version after that of the one which it replaces. */
class Versions implements Rules {
  /** That of this handle's last draft. */
  latest = 0

  constructor(readonly store: Store) {}

  hasLapsed(): boolean {
    return false
  }

  linking(draft: number, old: number): void {
    this.latest = old === 0 ? 0 : this.store.labelOf(old) + 1
    this.store.setLabel(draft, this.latest)
  }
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
  readonly #table: Table
  readonly #key: Key
  readonly #versions: Versions
  readonly #ownWrites: OwnWrites
  readonly #changed: Signal
  /** Where the announced version lies. */
  readonly #place: Place
  readonly #numbers: FloatPort<number, bigint>
  readonly #announced: number
  /** What this handle has last read. */
  #version = -1
  #value: unknown
  #subscribe: ((listener: (value: Frozen<ValueOf<T>>) => unknown) => () => void) | undefined

  /** Makes one with its first value. It needs no freeing. */
  constructor(type: T, value: InputOf<T>, options?: SnapshotOptions)
  /** @internal */
  constructor(type: Layout, announced: Place, region: Region)
  constructor(type: unknown, value: unknown, source?: SnapshotOptions | Region) {
    super()
    const valueType = toValueType(type, NAME)
    const region = source instanceof Region ? source : create(source)
    const store = new Store(region, NAME)
    const writer = new Writer(store)
    this.#versions = new Versions(store)
    this.#table = new Table(
      new Drafts(writer, plainSupply(writer, true)),
      new Values(valueType, store, store.setting(0)),
      this.#versions,
    )
    this.#key = new Key(u8, store.seed).become(0)
    this.#ownWrites = new OwnWrites(region)
    this.#changed = new Signal(region, SIGNAL, patienceOn(region))
    this.#place = region === source ? (value as Place) : allocate(VERSION_BYTES)
    this.#numbers = this.#place.access.port(openF64)
    this.#announced = this.#place.byteOffset / VERSION_BYTES
    if (region !== source) this.set(value)
  }

  /** How often it has been set since it was made. */
  get version(): number {
    this.get()
    return this.#version
  }

  /** A frozen copy. It is the same object until the value changes, and then costs one load. Typed arrays, maps and dates in it are not protected. */
  get(): Frozen<ValueOf<T>> {
    if (this.#numbers.load(this.#announced) !== this.#version) this.#refresh()
    return this.#value as Frozen<ValueOf<T>>
  }

  /**
   * Replaces the value by a copy of this one.
   * @throws RangeError if it is too large. Nothing has changed then.
   */
  set(value: InputOf<T>): void {
    this.#publish(value, ANY)
    tellListeners(this.#table.store.region)
  }

  /** Replaces the value by `fn(value)`, and returns the previous one. `fn` gets a copy of its own, and runs again if another write came between. */
  update(fn: (value: ValueOf<T>) => InputOf<T>): Frozen<ValueOf<T>> {
    checkNotAsync(fn, 'update', 'Compute the value without awaiting')
    for (;;) {
      this.#refresh()
      const previous = this.#value as Frozen<ValueOf<T>>
      const found = this.#table.find(this.#key)
      const { label } = found
      const expected = identityOf(found)
      const copy = this.#table.valueOf(found, this.#key)
      if (label !== this.#version) continue
      const watch = this.#ownWrites.watch(this.#key)
      // A getter of the new value is the user's code too, so the watch lasts through the store.
      const round = (value: ValueOf<T>): boolean => {
        const next = fn(value)
        return !watch.written && this.#publish(next, expected)
      }
      if (this.#ownWrites.during(watch, round, copy)) {
        tellListeners(this.#table.store.region)
        return previous
      }
      if (watch.written) {
        fail('ERR_DEADLOCK', "update's function has set the same value, and would run for ever. Return it instead.")
      }
    }
  }

  /** Resolves to the value once it has been set after this call, or with `since` once `version` is no longer that. */
  async changedAsync(options?: ChangeOptions): Promise<Frozen<ValueOf<T>>> {
    const { since, ...waiting } = checkOptions(options, ['timeout', 'signal', 'ref', 'since'], 'changedAsync')
    if (since !== undefined) checkInteger(since, 0, Number.MAX_SAFE_INTEGER, 'changedAsync', 'a version as since')
    const seen = since ?? this.#numbers.load(this.#announced)
    // Waiters differ in what they have seen, so one with `since` takes no turn with the others.
    const changed = {
      signal: this.#changed,
      alone: since !== undefined,
      ready: () => this.#numbers.load(this.#announced) !== seen,
    }
    return takeAsync(this, () => andThen(waitFor(changed), () => this.get()), waiting, 'changedAsync')
  }

  /** Gives the present value, and then the latest after each change. It may skip one, but never rests on an old one. */
  [Symbol.asyncIterator](): AsyncGenerator<Frozen<ValueOf<T>>, void> {
    return valuesOf(this)
  }

  /**
   * `subscribe(listener)` calls the listener within each change by this thread, and soon after one by another. It returns the function
   * that ends that, and keeps no process alive. It needs no `this`, so React's `useSyncExternalStore` can take it as it is.
   */
  get subscribe(): (listener: (value: Frozen<ValueOf<T>>) => unknown) => () => void {
    this.#subscribe ??= (listener) => {
      checkFunction(listener, 'subscribe')
      return subscribe(this, this.#table.store.region, listener)
    }
    return this.#subscribe
  }

  #refresh(): void {
    if (this.#table.findHeading(this.#key).label === this.#version) return
    const found = this.#table.find(this.#key)
    const version = found.label
    this.#value = freeze(this.#table.valueOf(found, this.#key))
    this.#version = version
    this.#announce(version)
  }

  #announce(version: number): void {
    if (this.#numbers.load(this.#announced) >= version) return
    this.#numbers.modify(this.#announced, MAX, version)
    this.#changed.notify()
  }

  #publish(value: unknown, expected: Expected): boolean {
    const staged = this.#table.values.stage(value)
    try {
      if (!this.#table.put(this.#key, LASTING, staged, expected)) return false
    } finally {
      staged.finish(true)
    }
    this.#ownWrites.note(this.#key)
    this.#announce(this.#versions.latest)
    return true
  }

  /** @internal */
  _recover(deadThread: number): boolean {
    const wrote = this.#table.writer.recover(deadThread)
    this.#announce(this.#table.findHeading(this.#key).label)
    this.#changed.notifySurely()
    return wrote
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
    const { access, byteOffset } = this.#place
    const { store, values } = this.#table
    return {
      kind: NAME + STORE_REVISION,
      access,
      byteOffset,
      heap: store.region,
      details: { type: describe(values.type) },
    }
  }

  /** @internal */
  _title(): string {
    return NAME
  }

  /** @internal */
  override _comparable(): unknown {
    return idOf(this.#table.store.region)
  }

  /** Its value, for logs and snapshots. */
  toJSON(): unknown {
    return toPlainData(this.get())
  }

  /** @internal */
  static _revival(): Revival {
    return { handles: { [NAME + STORE_REVISION]: arrivingSnapshot } }
  }
}

function arrivingSnapshot({ region, at, heap, details, known }: Arrival<{ type: string }>): object {
  const announced = region.place(at, VERSION_BYTES, VERSION_BYTES, 'revive')
  return new Snapshot(layoutFrom(details.type, known), announced, heap ?? damaged('a Snapshot has lost its value'))
}
