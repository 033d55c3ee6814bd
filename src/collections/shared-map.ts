import type { Layout } from '../layout/layout.js'
import type { MessageLike } from '../layout/types.js'
import { MOST_HEAP_BYTES, PAGE_BYTES } from '../memory/heap/geometry.js'
import type { Revival } from '../memory/revival.js'
import { checkOptions } from '../support/arguments.js'
import { arrivingCollection, Collection, type KeyType } from './collection.js'
import { toKeyType } from './raw/key.js'
import { LEAST_BYTES, Site, Space, SPACE_HEADER_BYTES } from './raw/space.js'
import { tableBytes } from './raw/table.js'
import { checkBytes, toValueType } from './value-type.js'

const NAME = 'SharedMap'
export const DEFAULT_BYTES = 16 << 20

/** Options of a `SharedMap`. */
export interface MapOptions {
  /** Its fixed room for keys, values and table: from 8 KiB to 3 GiB. The default is 16 MiB. Unused room is not resident. */
  bytes?: number | undefined
}

const firstBytes = (bytes: number): number => SPACE_HEADER_BYTES + tableBytes(bytes)

/** Rounded down, so that a collection stays within it. */
export const roomOf = (bytes: unknown, owner: string): number =>
  Math.floor(checkBytes(bytes, LEAST_BYTES, MOST_HEAP_BYTES, owner) / PAGE_BYTES) * PAGE_BYTES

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
  }

  /** @internal */
  _prepare(): number {
    this._space.keepReserve()
    return Infinity
  }

  /** @internal */
  static _revival(): Revival {
    return { handles: { SharedMap: (arrival) => new SharedMap(...arrivingCollection(arrival)) } }
  }
}

function create(options: MapOptions | undefined): Site {
  const { bytes = DEFAULT_BYTES } = checkOptions(options, ['bytes'], NAME)
  const room = roomOf(bytes, NAME)
  return Site.create(room, firstBytes(room))
}
