/** A queue of plain values, which lie in the slots themselves. */

import type { Code, NumberAccess } from '../../layout/layout.js'
import { copyWithGaps, SLACK } from '../../memory/gaps.js'
import type { Gap } from '../../memory/region.js'
import { Scratch } from '../../memory/scratch.js'
import { alignUp } from '../../support/align.js'
import { type Outcome, type Plan, Queue } from './queue.js'
import { NO_SLOT } from './slots.js'

const OWNER = 'A message'

/** Private bytes for a message, in which text fields may leave gaps. */
function newDraft(size: number): Scratch {
  const draft = new Scratch(size + SLACK)
  draft.region.gaps = []
  return draft
}

const gapsOf = (draft: Scratch): Gap[] => draft.region.gaps as Gap[]

export class FixedQueue extends Queue {
  readonly #offset: number
  readonly #code: Code
  readonly #number: NumberAccess | undefined
  readonly #size: number
  /**
   * Not from the pool: padding keeps earlier bytes, which must not be another channel's, and to zero it each time would cost
   * the layout's whole size.
   */
  #spare: Scratch | undefined

  constructor(plan: Plan) {
    const { layout } = plan
    const offset = Math.max(layout.byteAlignment, 4)
    super(plan, alignUp(offset + layout.byteLength, offset))
    this.#offset = offset
    this.#size = layout.byteLength
    this.#code = layout._code()
    this.#number = layout._number
  }

  pack(message: unknown): unknown {
    if (this.#number) return this.#number.hold(message, OWNER)
    const draft = this.#spare ?? newDraft(this.#size)
    // A getter of the message may send another meanwhile.
    this.#spare = undefined
    this.#code.write(draft.region, 0, message, this.plan.layout._name, 'whole')
    return draft
  }

  finish(payload: unknown): void {
    if (this.#number) return
    this.#spare = payload as Scratch
    const gaps = gapsOf(this.#spare)
    while (gaps.length > 0) gaps.pop()
  }

  push(payload: unknown): Outcome {
    const { slots, region } = this
    for (let setbacks = 0; ; setbacks++) {
      const index = this.claim(setbacks)
      if (index === NO_SLOT) return this.refusal
      const at = slots.offsetOf(index) + this.#offset
      if (this.#number) this.#number.store(region.reach(), at, payload as never)
      else copyWithGaps(payload as Scratch, this.#size, gapsOf(payload as Scratch), region, at)
      if (this.commit(index)) return 'sent'
    }
  }

  sizeClassOf(): number {
    return 0
  }

  pop(): unknown {
    const { slots, region } = this
    const index = slots.take(this.member)
    if (index === NO_SLOT) return undefined
    const at = slots.offsetOf(index) + this.#offset
    try {
      return this.#number ? this.#number.load(region.reach(), at) : this.#code.read(region, at, 'copy')
    } finally {
      this.vacate(index)
    }
  }
}
