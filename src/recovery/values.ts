/**
 * Recovery of the locks and cells inside a value. Their handles are made only for a recovery, since an array may have millions.
 *
 * An `Arc` field is followed if it lies in no lock or cell. Only the sole owner of a value can change such a field, and the caller
 * is one of the owners. Any other may be replaced, and its target freed, while it is read. So that is followed only while the lock
 * or cell says that its data stands still, which it does if the dead thread was in it, and its target then gets a count.
 */

import type { Block } from '../arc/block.js'
import { releaseStrong } from '../arc/destroy.js'
import { ReferenceLayout } from '../arc/reference-layout.js'
import { AtomicLayout } from '../layout/kinds/atomic.js'
import { ContainerLayout } from '../layout/kinds/container.js'
import type { Layout } from '../layout/layout.js'
import type { Location } from '../layout/views/view.js'
import { isLease } from '../lifetime/lease.js'
import type { Access } from '../memory/access.js'
import { forEachSurely } from '../support/cleanup.js'
import type { Recovering, Recovery } from './types.js'

/** `steps` lead from the value to a part. A part is `enclosed` if it lies in a lock or a cell, or behind an `Arc` field. */
export interface Judge {
  needsRecovery(handle: Recovering, steps: string, enclosed: boolean): boolean
  cannotFollow(steps: string): void
}

/** A part lies in no lock or cell, in one whose data stands still for the moment, or in another. */
type Data = 'owned' | 'still' | 'changing'

type Part = readonly [step: string, part: Layout, offset: number]

/** A container's data is reached without its lock, which is safe for what synchronises itself. */
const handleAt = (layout: Layout, access: Access, at: number): Recovering | undefined =>
  layout instanceof ContainerLayout || layout instanceof AtomicLayout
    ? (layout._get(access, at) as unknown as Recovering)
    : undefined

const isArcField = (layout: Layout): layout is ReferenceLayout => layout instanceof ReferenceLayout && !layout.kind.weak

/** The parts directly inside a layout, with the first element standing for a whole array. */
function partsOf(layout: Layout): Part[] {
  if (layout._plain || !layout._each) return []
  const [kind, parameters, element] = layout._describe()
  if (kind === 'array' || kind === 'slice') return [['[0]', element as Layout, 0]]
  const names = kind === 'struct' ? (parameters as { fields: string[] }).fields : undefined
  const parts: Part[] = []
  layout._each((part, offset) => parts.push([names ? `.${names[parts.length] as string}` : '', part, offset]))
  return parts
}

/** Whether a value of this layout can lead to a lock, a cell or a 128-bit atomic, through any number of `Arc` fields. */
function leadsToLocks(layout: Layout): boolean {
  const reached = new Set([layout])
  for (const part of reached) {
    if (part instanceof ContainerLayout || (part instanceof AtomicLayout && part.byteAlignment >= 16)) return true
    if (isArcField(part)) reached.add(part.target)
    for (const [, inner] of partsOf(part)) reached.add(inner)
  }
  return false
}

class Survey {
  /** The layouts that have something to recover or to follow. */
  readonly #wanted = new Set<Layout>()
  readonly #inspected = new Set<Layout>()

  constructor(readonly judge: Judge) {}

  /** Judges the parts of the first value of each layout. Returns whether any is wanted. */
  inspect({ layout, access, byteOffset }: Location, followed: boolean): boolean {
    const { judge } = this
    const wanted = this.#wanted
    const look = (part: Layout, at: number, steps: string, locked: boolean): boolean => {
      if (part.byteLength === 0) return false
      const handle = handleAt(part, access, at)
      if (handle && judge.needsRecovery(handle, steps, locked || followed)) wanted.add(part)
      if (isArcField(part) && leadsToLocks(part.target)) {
        const isOwned = followed || isLease(access)
        if (locked || !isOwned) judge.cannotFollow(steps)
        if (isOwned) wanted.add(part)
      }
      for (const [step, inner, offset] of partsOf(part)) {
        if (look(inner, at + offset, steps + step, locked || !!handle)) wanted.add(part)
      }
      return wanted.has(part)
    }
    if (!this.#inspected.has(layout)) look(layout, byteOffset, followed ? `…${layout._name}` : '', false)
    this.#inspected.add(layout)
    return wanted.has(layout)
  }

  /** `met` has the addresses of the values behind `Arc` fields that need no visit, and gains those that get one. */
  recover(root: Location, deadThread: number, met = new Set<number>(), rootFollows = false): boolean {
    const wanted = this.#wanted
    // An array is also iterated over what is added meanwhile, so a chain of any length takes no recursion.
    const values = [root]
    const counts: [block: Block, entry: number][] = []
    let held = false
    function visit(part: Layout, access: Access, at: number, data: Data): void {
      const visitParts = (inner: Data): void =>
        part._each?.((next, offset) => wanted.has(next) && visit(next, access, at + offset, inner))
      const handle = handleAt(part, access, at)
      const whileStill = data === 'changing' || !part._counted ? undefined : () => visitParts('still')
      if (handle?._recover?.(deadThread, { whileStill })) held = true
      const target = isArcField(part) && data !== 'changing' ? part.targetAt(access, at) : undefined
      if (target && !met.has(target.address)) {
        met.add(target.address)
        values.push(target)
        if (data === 'still') counts.push([target, target.holdBriefly(false)])
      }
      visitParts(handle ? 'changing' : data)
    }
    for (const value of values) {
      if (this.inspect(value, rootFollows || value !== root))
        visit(value.layout, value.access, value.byteOffset, 'owned')
    }
    forEachSurely(counts, ([block, entry]) => releaseStrong(block, entry))
    return held
  }
}

/** Undefined if the value has nothing to recover. It is located anew each time, since `makeMut` may have moved it. */
export function recoveryOfValue(locate: () => Location, judge: Judge): Recovery | undefined {
  const survey = new Survey(judge)
  return survey.inspect(locate(), false) ? (deadThread) => survey.recover(locate(), deadThread) : undefined
}

const LENIENT: Judge = { needsRecovery: (handle) => !!handle._recover, cannotFollow: () => undefined }

/** For values of one heap to which the caller has a count. It visits each once. */
export function unlockerFor(deadThread: number): (block: Block) => void {
  const survey = new Survey(LENIENT)
  const met = new Set<number>()
  return (block) => {
    if (block.layout._plain || met.has(block.address)) return
    met.add(block.address)
    survey.recover(block, deadThread, met, true)
  }
}
