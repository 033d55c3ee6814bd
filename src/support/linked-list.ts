/** An item of a `LinkedList`, which it can be in only one of. */
export interface Linked<Item> {
  before: Item | undefined
  behind: Item | undefined
}

/** A queue that any item can leave in constant time. Finding the first of a `Set` takes longer the more have left it. */
export class LinkedList<Item extends Linked<Item>> {
  first: Item | undefined = undefined
  last: Item | undefined = undefined

  append(item: Item): void {
    item.before = this.last
    if (this.last) this.last.behind = item
    else this.first = item
    this.last = item
  }

  remove(item: Item): void {
    const { before, behind } = item
    if (before) before.behind = behind
    else this.first = behind
    if (behind) behind.before = before
    else this.last = before
    item.before = undefined
    item.behind = undefined
  }
}
