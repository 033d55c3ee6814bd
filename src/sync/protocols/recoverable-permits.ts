/**
 * Permits whose holders are known. The first word counts all permits, held or not, and `HoldCounts` say who holds how
 * many. So there are no two counts that a death could leave at odds, and recovery only frees a record.
 *
 * A taker reads the number of takings, finds that enough are free, enters its own, and raises that number by a compare-exchange.
 * If that succeeds, nobody took any meanwhile, so its sum had all that are held. If not, it leaves and looks again. The sum may also
 * have the permits of one that is about to leave again, which is why that one notifies.
 *
 * Why it is right under the ECMAScript memory model. A taker's loads of the records synchronise with the stores that gave back.
 */

import { HoldCounts } from '../../lifetime/hold-counts.js'
import { HOLDERS_BYTES } from '../../memory/holders.js'
import { PermitCount } from './permit-count.js'

const TAKINGS = 2
export const RECORDS_BYTES = 4 + HOLDERS_BYTES

export class RecoverablePermits extends PermitCount {
  readonly #holders = new HoldCounts(this.signal.access, this.at + TAKINGS + 1, 'Semaphore')

  override get available(): number {
    // In this order: spent permits leave the whole first, and their holder's count afterwards.
    const held = this.#holders.total()
    return Math.max(this.port.load(this.at) - held, 0)
  }

  override take(count: number): boolean {
    const holders = this.#holders
    const { words } = this.signal
    while (count > 0) {
      const takings = words.load(this.at + TAKINGS)
      if (this.available < count) return false
      holders.add(count)
      if (words.compareAndSet(this.at + TAKINGS, takings, (takings + 1) | 0)) break
      this.end(count, false)
    }
    return true
  }

  override end(count: number, spent: boolean): void {
    if (count === 0) return
    if (spent) this.port.sub(this.at, count)
    this.#holders.remove(count)
    this.signal.notify()
  }

  override recover(deadThread: number): boolean {
    const held = this.#holders.recover(deadThread)
    this.signal.notifySurely()
    return held
  }
}
