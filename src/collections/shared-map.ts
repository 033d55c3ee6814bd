import type { Layout } from '../layout/layout.js'
import type { MessageLike } from '../layout/types.js'
import type { Revival } from '../memory/revival.js'
import { checkOptions } from '../support/arguments.js'
import { arrivingCollection, Collection, type KeyType, type MapOptions, roomOf } from './collection.js'
import { toKeyType } from './raw/key.js'
import { Site, Space, SPACE_HEADER_BYTES } from './raw/space.js'
import { tableBytes } from './raw/table.js'
import { toValueType } from './value-type.js'

const NAME = 'SharedMap'

const firstBytes = (bytes: number): number => SPACE_HEADER_BYTES + tableBytes(bytes)

/**
 * A `Map` for all threads. Each call on one key takes effect at one moment, and a killed thread holds up no other.
 *
 * @example
 * ```ts
 * const visits = new SharedMap(string, u32)
 * visits.compute('/home', (count = 0) => count + 1) // 1
 * ```
 */
export class SharedMap<K extends KeyType, V extends MessageLike> extends Collection<K, V> {
  /** Makes an empty map. It needs no freeing. */
  constructor(key: K, value: V, options?: MapOptions)
  /** @internal */
  constructor(key: Layout, value: Layout, site: Site)
  constructor(key: unknown, value: unknown, source?: MapOptions | Site) {
    const [keyType, valueType] = [toKeyType(key, NAME), toValueType(value, NAME)]
    const site = source instanceof Site ? source : create(source)
    super(new Space(site, firstBytes(site.bytes), NAME), keyType, valueType, false)
    if (site !== source) this._prepare()
  }

  /** @internal */
  _prepare(): void {
    this._space.keepReserve()
  }

  /** @internal */
  _expiry(): number {
    return Infinity
  }

  /** @internal */
  _recover(deadThread: number): boolean {
    return this._space.recover(deadThread, (entry) => this._table.isLinked(entry))
  }

  /** @internal */
  static _revival(): Revival {
    return { handles: { SharedMap: (arrival) => new SharedMap(...arrivingCollection(arrival)) } }
  }
}

function create(options: MapOptions | undefined): Site {
  const room = roomOf(NAME, checkOptions(options, ['bytes'], NAME).bytes)
  return Site.create(room, firstBytes(room))
}
