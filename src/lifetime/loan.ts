/** Leases that look for themselves whether they have ended: rule 4 in `lease.ts`. */

import { type Hold, Lease, type Lender } from './lease.js'

/**
 * A loan keeps those that it was read through, in order to check them. So that walking a list keeps few, each one this far
 * down hangs on the first instead. That is safe: a lent value is read-only, so only the first field can be assigned.
 */
const LONGEST_CHAIN = 8

/** A read-only lease that ends with its parent. */
export class Sublease extends Lease implements Hold {
  readonly _lease: Lease = this
  readonly parent: Lease
  readonly first: Sublease
  readonly depth: number

  constructor(through: Lease, readOnly: string) {
    super(through, readOnly)
    this.reader = undefined
    const above = through instanceof Sublease ? through : undefined
    const shortened = above?.depth === LONGEST_CHAIN ? above.first : above
    this.first = above?.first ?? this
    this.parent = shortened ?? through
    this.depth = (shortened?.depth ?? 0) + 1
  }

  override get ended(): boolean {
    return super.ended || this.parent.ended
  }

  override enlist(hold: Hold): void {
    super.enlist(hold)
    this.parent.enlist(this)
  }

  override dismiss(hold: Hold): void {
    super.dismiss(hold)
    if (!this.holds?.size) this.parent.dismiss(this)
  }

  release(): void {
    this.end()
  }
}

/** The loans of the fields that an owner reaches, of which it lists none. */
class FieldVersions implements Lender {
  readonly leases: Lease[] = []
  /** So that reading a field twice in a row gives one handle. */
  latest: { readonly loan: Loan; readonly handle: object } | undefined
  #recalls = 0
  #assignments: Map<number, number> | undefined

  versionOf(at: number): number {
    return this.#recalls + (this.#assignments?.get(at) ?? 0)
  }

  recall(at?: number): void {
    for (const { holds = [] } of this.leases) {
      for (const hold of holds) if (hold instanceof Loan && (at === undefined || hold.at === at)) hold.end()
    }
    if (at === undefined) this.#recalls++
    else if (this.latest) {
      this.#assignments ??= new Map()
      this.#assignments.set(at, (this.#assignments.get(at) ?? 0) + 1)
    }
  }
}

/** The lease of a handle that the field at byte offset `at` has lent. */
export class Loan extends Sublease {
  readonly version: number

  constructor(
    through: Lease,
    readonly at: number,
    readOnly: string,
  ) {
    super(through, readOnly)
    this.version = this.parent.lender?.versionOf(at) ?? 0
  }

  override get ended(): boolean {
    return super.ended || this.version !== (this.parent.lender?.versionOf(this.at) ?? 0)
  }
}

function versionsOf(lease: Lease): FieldVersions {
  if (lease.lender instanceof FieldVersions) return lease.lender
  const versions = new FieldVersions()
  versions.leases.push(lease)
  lease.lender = versions
  return versions
}

/** Makes an assignment through `writable` end the loans of `owner` too, since both reach the same fields. */
export function lendTogether(owner: Lease, writable: Lease): void {
  const versions = versionsOf(owner)
  versions.leases[1] = writable
  writable.lender = versions
}

/** The handle that `make` gives for a loan of the field at `at`. */
export function lend(through: Lease, at: number, readOnly: string, make: (loan: Loan) => object): object {
  // Nothing is kept in a loan: each would keep the next, all the way down a list.
  if (through instanceof Sublease) return make(new Loan(through, at, readOnly))
  const versions = versionsOf(through)
  const { latest } = versions
  if (latest?.loan.at === at && latest.loan.parent === through && !latest.loan.ended) return latest.handle
  const loan = new Loan(through, at, readOnly)
  versions.latest = { loan, handle: make(loan) }
  return versions.latest.handle
}
