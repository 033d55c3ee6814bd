/** The blocks that have been freed in one execution, and not given out again. */

import { type Access, type Extent, overlap } from './access.js'

export interface Freeing<Label> extends Extent {
  readonly thread: number
  readonly label: Label
}

export class FreedBlocks<Label> {
  #blocks: Freeing<Label>[] = []
  /** The threads that are within an allocation, which zeroes its block before it says which that is. */
  readonly #allocating = new Set<number>()

  /** For the hints about blocks. */
  note(thread: number, { kind, memory, start, end }: Access, label: Label): void {
    if (kind === 'allocates') this.#allocating.add(thread)
    else if (kind === 'frees') this.#blocks.push({ memory, start, end, thread, label })
    else {
      this.#allocating.delete(thread)
      const parts = this.#blocks.flatMap((block) =>
        overlap(block, { memory, start, end })
          ? [
              { ...block, end: start },
              { ...block, start: end },
            ]
          : [block],
      )
      this.#blocks = parts.filter((part) => part.start < part.end)
    }
  }

  /** The freeing of the bytes that an access touches, if there was one. */
  find(thread: number, access: Access): Freeing<Label> | undefined {
    return this.#allocating.has(thread) ? undefined : this.#blocks.find((block) => overlap(block, access))
  }
}
