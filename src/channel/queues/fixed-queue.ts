/** A queue of plain values, which lie in the slots themselves. */

import type { Code, NumberAccess } from '../../layout/layout.js'
import type { Releasable } from '../../lifetime/releasable.js'
import { alignUp } from '../../support/align.js'
import { Draft } from './draft.js'
import { type Outcome, type Plan, Queue } from './queue.js'
import { NO_SLOT } from './slots.js'

const OWNER = 'A message'

export class FixedQueue extends Queue {
  readonly #offset: number
  readonly #code: Code
  readonly #number: NumberAccess | undefined
  #spare: Draft | undefined

  constructor(plan: Plan) {
    const { layout } = plan
    const offset = Math.max(layout.byteAlignment, 4)
    super(plan, alignUp(offset + layout.byteLength, offset))
    this.#offset = offset
    this.#code = layout._code()
    this.#number = layout._number
  }

  pack(message: unknown): unknown {
    if (this.#number) return this.#number.hold(message, OWNER)
    const { byteLength, _name: name } = this.plan.layout
    const draft = this.#spare ?? new Draft(byteLength)
    // A getter of the message may send another meanwhile.
    this.#spare = undefined
    this.#code.write(draft.region, 0, message, name, 'whole')
    return draft
  }

  finish(payload: unknown): void {
    if (this.#number) return
    this.#spare = payload as Draft
    this.#spare.clear()
  }

  push(payload: unknown): Outcome {
    const { slots, region } = this
    for (let setbacks = 0; ; setbacks++) {
      const index = slots.claim(this.member, setbacks)
      if (slots.closed) {
        if (index !== NO_SLOT) slots.abandon(index)
        return 'closed'
      }
      if (index === NO_SLOT) return 'full'
      const at = slots.offsetOf(index) + this.#offset
      if (this.#number) this.#number.store(region.reach(), at, payload as never)
      else (payload as Draft).copyTo(region, at)
      if (slots.commit(index)) break
      slots.release(index)
      this.freed.notify()
    }
    this.filled.notify()
    return 'sent'
  }

  pop(): unknown {
    const { slots, region } = this
    const index = slots.take(this.member)
    if (index === NO_SLOT) return undefined
    const at = slots.offsetOf(index) + this.#offset
    try {
      return this.#number ? this.#number.load(region.reach(), at) : this.#code.read(region, at, 'copy')
    } finally {
      slots.release(index)
      this.freed.notify()
    }
  }

  protected reclaim(): void {
    // A message has nothing outside its slot.
  }

  protected drain(): Releasable[] {
    return []
  }
}
