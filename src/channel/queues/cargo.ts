/**
 * The `Arc`s and `Weak`s of a message in a slot. Two plain words there count how many of them the sender has handed over, and how
 * many the receiver has taken. The slot owns the counts of those between, and each moves to or from a thread's ledger together with
 * a change of one word. So whoever recovers a slot can read the message again, and release just those.
 *
 * The slot's holder alone touches these words, and they are equal whenever a slot has neither a holder nor a message.
 */

import { Block } from '../../arc/block.js'
import type { ReferenceLayout } from '../../arc/reference-layout.js'
import type { Releasable } from '../../lifetime/releasable.js'
import type { Heap } from '../../memory/heap/heap.js'
import { NO_ENTRY } from '../../memory/heap/ledger.js'
import type { References } from '../../message/decoder.js'
import type { Encoder } from '../../message/encoder.js'

const [HANDED, TAKEN] = [0, 4]
export const CARGO_BYTES = 8

export class Cargo implements References {
  /** The handles that reading the message has made. */
  readonly taken: Releasable[] = []
  #met = 0

  /** `at` counts bytes. */
  constructor(
    readonly heap: Heap,
    readonly data: DataView,
    readonly at: number,
  ) {}

  get isEmpty(): boolean {
    return this.#count(TAKEN) >= this.#count(HANDED)
  }

  /** Makes the slot own nothing, without releasing anything. */
  clear(): void {
    // In this order, or it would own the last message's counts in between.
    this.data.setUint32(this.at + HANDED, 0, true)
    this.data.setUint32(this.at + TAKEN, 0, true)
  }

  load(message: Encoder): void {
    this.clear()
    message.handOver(this.data, this.at + HANDED)
  }

  /** For a slot that was passed over. */
  unload(message: Encoder): void {
    message.takeBack(this.data, this.at + HANDED)
  }

  take({ kind, target }: ReferenceLayout, address: number): unknown {
    if (address !== 0) this.#met++
    const owned = address !== 0 && this.#met > this.#count(TAKEN) && this.#met <= this.#count(HANDED)
    if (!owned) return kind.handle(undefined, NO_ENTRY)
    const block = Block.find(this.heap, target, address, false, 'A message')
    const handle = kind.handle(block, block.takeOver(kind.weak, this.data, this.at + TAKEN, this.#met))
    this.taken.push(handle as Releasable)
    return handle
  }

  #count(which: number): number {
    return this.data.getUint32(this.at + which, true)
  }
}
