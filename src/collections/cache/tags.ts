/**
 * Invalidation by tags. A cache counts its invalidations. An entry notes that count and the hashes of its tags, and each hash leads
 * to two slots, in which an invalidation leaves its number. An entry has lapsed if both slots of one of its tags are later than it.
 * So both sides take constant time, and another tag can only make an entry go early. The numbers are doubles, which never wrap.
 *
 * Why it is right under the ECMAScript memory model. All accesses are sequentially consistent, and a slot only rises. An entry whose
 * call began before an invalidation did has noted a lower count, so a read that begins after that has returned sees it lapsed.
 * A thread that dies between the two slots has invalidated nothing yet.
 */

import { openF64 } from '../../backend/generated/float-port-f64.js'
import { MAX } from '../../backend/operations.js'
import type { FloatPort } from '../../backend/port.js'
import { string } from '../../layout/kinds/variable.js'
import type { Layout } from '../../layout/layout.js'
import { outOfRange, wrongType } from '../../support/errors.js'
import { MOST_TAGS, TAGS_HASHES, TAGS_TIME } from '../store/format.js'
import { Key } from '../store/key.js'
import { INVALIDATIONS } from '../store/plan.js'
import { placeOf, type Store } from '../store/store.js'

const WORD = 2 ** 32
/** Odd, so that the second slot depends on the low bits of a hash. */
const SPREAD = 0x9e3779b1

export class Tags {
  readonly #numbers: FloatPort<number, bigint>
  readonly #key: Key
  readonly #start: number
  readonly #count: number

  constructor({ region, plan, seed }: Store) {
    this.#numbers = region.port(openF64)
    this.#key = new Key(string as unknown as Layout, seed)
    this.#start = plan.tags / 2
    this.#count = plan.tagCount
  }

  /** Checks the option, and gives it as an entry holds it. Any invalidation from now on applies to that. */
  stamp(given: unknown, owner: string): Int32Array | undefined {
    if (!Array.isArray(given)) return wrongType(owner, 'an array of strings as tags', given)
    const tags = [...(given as unknown[])]
    if (tags.length > MOST_TAGS) outOfRange(`${owner} takes at most ${MOST_TAGS} tags, not ${tags.length}.`)
    if (tags.length === 0) return undefined
    const time = this.#numbers.load(INVALIDATIONS / 2)
    return Int32Array.of(tags.length, time % WORD, time / WORD, ...tags.map((tag) => this.hashOf(tag, owner)))
  }

  hashOf(tag: unknown, owner: string): number {
    return this.#key.become(typeof tag === 'string' ? tag : wrongType(owner, 'a string as a tag', tag)).hash
  }

  invalidate(hash: number): void {
    const time = this.#numbers.add(INVALIDATIONS / 2, 1) + 1
    this.#numbers.modify(this.#slotOf(hash), MAX, time)
    this.#numbers.modify(this.#slotOf(Math.imul(hash, SPREAD)), MAX, time)
  }

  haveLapsed(tags: Int32Array): boolean {
    const time = ((tags[TAGS_TIME] as number) >>> 0) + WORD * (tags[TAGS_TIME + 1] as number)
    for (let index = TAGS_HASHES; index < tags.length; index++) {
      const hash = tags[index] as number
      if (this.#isLater(hash, time) && this.#isLater(Math.imul(hash, SPREAD), time)) return true
    }
    return false
  }

  #isLater(hash: number, time: number): boolean {
    return this.#numbers.load(this.#slotOf(hash)) > time
  }

  #slotOf(hash: number): number {
    return this.#start + placeOf(hash, this.#count)
  }
}
