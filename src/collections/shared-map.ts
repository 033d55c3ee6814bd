import type { Layout } from '../layout/layout.js'
import type { MessageLike } from '../layout/types.js'
import { Region } from '../memory/region.js'
import type { Revival } from '../memory/revival.js'
import { checkOptions } from '../support/arguments.js'
import { arrivingCollection, Collection, type KeyType, type MapOptions, roomOf } from './collection.js'
import { Drafts, type Heading, plainSupply } from './store/drafts.js'
import { toKeyType } from './store/key.js'
import { newStoreMemory, Store, STORE_REVISION } from './store/store.js'
import { LASTING, Table } from './store/table.js'
import { toValueType, Values } from './store/values.js'
import { Writer } from './store/writer.js'

const NAME = 'SharedMap'

const create = (options: MapOptions | undefined): Region =>
  newStoreMemory(NAME, roomOf(NAME, checkOptions(options, ['bytes'], NAME).bytes), [])

/**
 * A `Map` for all threads. Each call on one key takes effect at one moment, and a killed thread holds up no other.
 *
 * @example
 * ```ts
 * const visits = new SharedMap(string, u32)
 * visits.add('/home') // 1
 * ```
 */
export class SharedMap<K extends KeyType, V extends MessageLike> extends Collection<K, V> {
  /** Makes an empty map. It needs no freeing. */
  constructor(key: K, value: V, options?: MapOptions)
  /** @internal */
  constructor(key: Layout, value: Layout, region: Region)
  constructor(key: unknown, value: unknown, source?: MapOptions | Region) {
    const [keyType, valueType] = [toKeyType(key, NAME), toValueType(value, NAME)]
    const store = new Store(source instanceof Region ? source : create(source), NAME)
    const writer = new Writer(store)
    super(new Table(new Drafts(writer, plainSupply(writer, false)), new Values(valueType, store), undefined), keyType)
  }

  /** @internal */
  _heading(): Heading {
    return LASTING
  }

  /** @internal */
  static _revival(): Revival {
    return { handles: { [NAME + STORE_REVISION]: (arrival) => new SharedMap(...arrivingCollection(arrival)) } }
  }
}
