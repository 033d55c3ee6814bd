/**
 * This thread's sends that wait for room in one channel, oldest first. Every later send, of any form and through any end,
 * pushes them before its own message. Otherwise a `send` would overtake a `sendAsync` whose wake-up is still on its way.
 */

import { PlaceMap } from '../../memory/place-map.js'
import type { Region } from '../../memory/region.js'
import { type Linked, LinkedList } from '../../support/linked-list.js'

/** A send that waits. */
export interface PendingSend extends Linked<PendingSend> {
  /** Tries to push its message. Returns false if the channel is full. */
  attempt(): boolean
}

const lists = /* @__PURE__ */ new PlaceMap<LinkedList<PendingSend>>('backlogs')

/** The waiting sends of the channel at one place. Nothing is kept while there are none. */
export class Backlog {
  constructor(
    readonly region: Region,
    readonly at: number,
  ) {}

  get isEmpty(): boolean {
    return !lists.get(this.region, this.at)
  }

  add(send: PendingSend): void {
    const list = lists.get(this.region, this.at) ?? new LinkedList()
    lists.set(this.region, this.at, list)
    list.append(send)
  }

  remove(send: PendingSend): void {
    const list = lists.get(this.region, this.at)
    list?.remove(send)
    if (!list?.first) lists.delete(this.region, this.at)
  }

  /** Pushes the waiting messages, up to `last` if that is given. Returns whether there was room for them all. */
  flush(last?: PendingSend): boolean {
    const list = lists.get(this.region, this.at)
    for (let send = list?.first; send; send = list?.first) {
      if (!send.attempt()) return false
      this.remove(send)
      if (send === last) break
    }
    return true
  }
}
