/** Counts a store's entries where its writers' tally is not enough. Both counts are exact only while nobody changes the store. */

import { NO_RECORD } from '../../memory/holders.js'
import { release, annexOf } from './findings.js'
import { HASH, isCounted, wordsFor } from './format.js'
import type { Key } from './key.js'
import { PAGES_USED } from './plan.js'
import type { Found } from './reader.js'
import type { Tally } from './sheets.js'
import type { Rules, Table } from './table.js'

/** A page that is swept during this many looks in a row is taken to have nothing that has lapsed. */
const MOST_LOOKS = 3

/** Adds up some of the entries that it is shown. Those of one chain or page count once that has been read to its end. */
class Census {
  count = 0
  bytes = 0
  #count = 0
  #bytes = 0

  constructor(
    readonly table: Table,
    readonly like: Key,
    readonly rules: Pick<Rules, 'hasLapsed'> | undefined,
  ) {}

  /** It ends the use of what was found. */
  hasLapsed(found: Found): boolean {
    const annex = found.copy && annexOf(found, this.like.wordsAt(found.copy.ints, 0))
    const lapsed = !!this.rules?.hasLapsed(found.label, annex)
    release(found)
    return lapsed
  }

  add({ payloadBytes }: Found): void {
    this.#count++
    this.#bytes += 4 * (this.table.store.plan.headerWords + wordsFor(payloadBytes))
  }

  /** Returns its argument. */
  end(isWhole: boolean): boolean {
    this.count += isWhole ? this.#count : 0
    this.bytes += isWhole ? this.#bytes : 0
    this.#count = 0
    this.#bytes = 0
    return isWhole
  }
}

/** Follows every chain. */
export function countLive(table: Table, like: Key): Tally {
  const { store, reader } = table
  const { buckets } = store.plan
  const census = new Census(table, like, table.rules)
  function visit(found: Found, _: number, repeats: boolean): void {
    if (!census.hasLapsed(found) && !repeats) census.add(found)
  }
  for (let bucket = store.nextBucket(0, buckets); bucket < buckets; bucket = store.nextBucket(bucket + 1, buckets)) {
    while (!census.end(reader.tryChain(bucket, like, false, visit)));
  }
  return { count: census.count, bytes: census.bytes, settled: true }
}

/** Shows `check` the annex of each entry in a page, without taking the page. */
export function checkPage(table: Table, like: Key, page: number, check: (annex?: Int32Array) => boolean): void {
  const census = new Census(table, like, { hasLapsed: (_, annex) => check(annex) })
  table.reader.tryPage(page, like, (found) => void census.hasLapsed(found))
}

/** Takes the entries that have lapsed from a tally. It reads the pages in order, which is many times faster than following the chains. */
export function lessLapsed(table: Table, like: Key, rules: Pick<Rules, 'hasLapsed'>, tally: Tally): Tally {
  const { store, reader, writer } = table
  const { words, cells, plan } = store
  const census = new Census(table, like, rules)
  const pins: number[] = []
  writer.sheets.gatherPins(NO_RECORD, pins)
  let isOwned = false
  function visit(found: Found): void {
    const { entry, birth } = found
    const hash = cells[entry + HASH] as number
    if (!census.hasLapsed(found) || !isCounted(hash)) return
    // Only there can a head that is not dead be a draft, or have been unlinked.
    if (!(isOwned || pins.includes(entry)) || reader.tryFind(hash, entry, birth)) census.add(found)
  }
  for (let page = words.load(PAGES_USED); page > 0; page--) {
    isOwned = words.load(plan.owners + page) !== 0
    for (let looks = 0; looks < MOST_LOOKS && !census.end(reader.tryPage(page, like, visit));) looks++
  }
  return {
    count: Math.max(tally.count - census.count, 0),
    bytes: Math.max(tally.bytes - census.bytes, 0),
    settled: true,
  }
}
