/** The branches that are still to be explored. Those with few preemptions come first, and among them the oldest. */

/** From this many preemptions on, the newest goes first, which keeps few waiting. */
const DEEP = 3
/** Beyond this many, the deep ones go first, so that memory stays bounded. */
const MOST_WAITING = 20_000

export class Frontier<Branch> {
  readonly #shallow = Array.from({ length: DEEP }, () => new Set<Branch>())
  readonly #deep: Branch[] = []

  add(branch: Branch, preemptions: number): void {
    const level = this.#shallow[preemptions]
    if (level) level.add(branch)
    else this.#deep.push(branch)
  }

  take(): Branch | undefined {
    const waiting = this.#shallow.reduce((sum, level) => sum + level.size, this.#deep.length)
    if (waiting > MOST_WAITING && this.#deep.length > 0) return this.#deep.pop()
    const level = this.#shallow[waiting > MOST_WAITING ? 'findLast' : 'find'](({ size }) => size > 0)
    if (!level) return this.#deep.pop()
    const branch = level.values().next().value as Branch
    level.delete(branch)
    return branch
  }
}
