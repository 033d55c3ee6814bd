/**
 * The counts of `Arc` and `Weak` fields in a value that is put together in private bytes. Those bytes die with their thread, so
 * such a field stays zero there, and its count stays in the ledger until the value has been copied to its place.
 */

import type { Region } from '../memory/region.js'
import { forEachSurely } from '../support/cleanup.js'
import type { Block } from './block.js'

/** One count of an `Arc` or a `Weak`, which this thread has without a handle. */
export interface Count {
  readonly kind: { readonly weak: boolean; release(block: Block, entry: number): void }
  readonly block: Block
  /** Its entry in a recoverable heap's ledger. */
  entry: number
}

/** One on its way to the field at byte `at`. */
export interface FieldCount extends Count {
  readonly at: number
}

export const releaseCounts = (counts: readonly Count[]): void =>
  forEachSurely(counts, ({ kind, block, entry }) => kind.release(block, entry))

const drafts = /* @__PURE__ */ new Map<Region, Draft>()

/** The region in which what is written to this one will lie. */
export const homeOf = (region: Region): Region => (region.shared ? region : (drafts.get(region)?.home ?? region))

/** Gives the count to its field, or to the draft that has the field. */
export function placeCount(region: Region, count: FieldCount): void {
  const { at, block, entry } = count
  const draft = region.shared ? undefined : drafts.get(region)
  if (draft) draft.counts.push(count)
  else block.handOver(entry, region.reach(), at, block.address)
}

/** It lasts until `moveTo` or `abandon`. */
export class Draft {
  readonly home: Region
  readonly counts: FieldCount[] = []

  /** `target` may itself be a draft. */
  constructor(
    readonly region: Region,
    readonly target: Region,
  ) {
    this.home = homeOf(target)
    drafts.set(region, this)
  }

  /** Called once its bytes have been copied to `start` in the target. */
  moveTo(start: number): void {
    drafts.delete(this.region)
    for (const count of this.counts) placeCount(this.target, { ...count, at: start + count.at })
  }

  abandon(): void {
    drafts.delete(this.region)
    releaseCounts(this.counts)
  }
}
