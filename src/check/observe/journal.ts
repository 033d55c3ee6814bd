/** A thread's side of its mailbox: it logs what the thread does, and stops it before a step that is not granted yet. */

import { type Access, isPlain, type Kind } from '../search/access.js'
import { ABANDON, type Mailbox, MOST_ENTRIES, SCHEDULER, THREAD } from '../workers/mailbox.js'

/** How far back in the log a plain access looks for one to merge with. */
const MERGE_WINDOW = 6

/** Called in a traced run for each entry of the log. */
export type Annotate = (kind: Kind, values: unknown[]) => void

export class Journal {
  /** The moves that it may still make without asking. */
  #granted = 0

  constructor(
    readonly mailbox: Mailbox,
    readonly annotate: Annotate | undefined,
  ) {}

  stopAtNext(): void {
    this.#granted = 0
  }

  /** Whether the step may be taken without asking. */
  spend(step: Access): boolean {
    if (step.joined) return true
    this.#granted--
    return this.#granted >= 0
  }

  /** Stops until the scheduler grants this step. Returns its reply, or undefined if the execution is over. */
  ask(step: Access): number | undefined {
    const { mailbox } = this
    mailbox.put(0, step)
    this.annotate?.(step.kind, [])
    mailbox.passTo(SCHEDULER)
    mailbox.awaitTurn(THREAD, 0, Infinity)
    this.#granted = mailbox.grant - 1
    return mailbox.grant === ABANDON ? undefined : mailbox.reply
  }

  log(access: Access, values: unknown[] = []): void {
    const { mailbox } = this
    if (mailbox.length === MOST_ENTRIES) {
      throw new Error(`A thread made over ${MOST_ENTRIES} scattered accesses in one go. Make the model smaller.`)
    }
    mailbox.length++
    mailbox.put(mailbox.length, access)
    this.annotate?.(access.kind, values)
  }

  logPlain(access: Access, value: unknown): void {
    const { mailbox } = this
    const { kind, memory, start, end } = access
    // Loops over arrays would fill the log. A trace keeps the first few apart, so that it can show their values.
    const mayMerge = !this.annotate || mailbox.length > 100
    for (let entry = mailbox.length; mayMerge && entry > Math.max(mailbox.length - MERGE_WINDOW, 0); entry--) {
      const earlier = mailbox.get(entry)
      if (!isPlain(earlier)) break
      if (earlier.kind === kind && earlier.memory === memory && earlier.start <= end && start <= earlier.end) {
        mailbox.put(entry, { ...earlier, start: Math.min(start, earlier.start), end: Math.max(end, earlier.end) })
        return
      }
    }
    this.log(access, [value ?? `${end - start} bytes`])
  }
}
