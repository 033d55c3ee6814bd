/** The scheduler's handles on the workers that run the threads. */

import { once } from 'node:events'
import { availableParallelism } from 'node:os'
import { MessageChannel, type MessagePort, receiveMessageOnPort, type Worker } from 'node:worker_threads'
import type { Access } from '../search/access.js'
import { Mailbox, SCHEDULER, THREAD } from './mailbox.js'
import type { Note } from '../report/notes.js'
import type { Settings } from '../settings.js'
import { spawn } from './spawn.js'
import type { Ending, Message, Start } from './thread.js'

/** What a thread did in one turn. */
export interface Report {
  readonly log: readonly Access[]
  /** The step that it stopped before, unless it has ended. */
  readonly next: Access | undefined
  /** In a traced run, one for each entry of the log, and then one for `next`. */
  readonly notes: readonly Note[]
  readonly ending: Ending | undefined
}

/** A turn is mostly over in less time than it takes to fall asleep. */
const SPINS = availableParallelism() > 1 ? 20_000 : 0

export class Member {
  readonly ready: Promise<unknown>
  readonly #worker: Worker
  readonly #port: MessagePort
  readonly #mailbox = new Mailbox()

  constructor(
    readonly settings: Settings,
    index: number,
    readonly tracing: boolean,
  ) {
    const { port1, port2 } = new MessageChannel()
    this.#port = port1
    this.#worker = spawn({ role: 'thread', settings, index, tracing, mailbox: this.#mailbox.buffer, port: port2 })
    const exit = once(this.#worker, 'exit').then(() =>
      Promise.reject(new Error("The model's module did not finish loading.")),
    )
    this.ready = Promise.race([once(this.#worker, 'message'), exit])
  }

  /** Lets it run up to its first step. */
  start(start: Start): void {
    this.#port.postMessage(start)
    this.#mailbox.ended = false
    this.grant(0, 0)
  }

  /** It stops early before a step that needs the scheduler: a `notify`, a `spin`, or the return from a wait. */
  grant(steps: number, reply: number): void {
    const mailbox = this.#mailbox
    mailbox.grant = steps
    mailbox.reply = reply
    mailbox.length = 0
    mailbox.passTo(THREAD)
  }

  /** Undefined if it does not come back. */
  report(): Report | undefined {
    const mailbox = this.#mailbox
    if (!mailbox.awaitTurn(SCHEDULER, SPINS, this.settings.stepTimeout)) return undefined
    const log: Access[] = []
    for (let entry = 1; entry <= mailbox.length; entry++) log.push(mailbox.get(entry))
    const notes: Note[] = []
    let ending: Ending | undefined
    for (let received; (this.tracing || mailbox.ended) && (received = receiveMessageOnPort(this.#port));) {
      const message = received.message as Message
      if ('note' in message) notes.push(message.note)
      else ending = message.ending
    }
    return { log, next: mailbox.ended ? undefined : mailbox.get(0), notes, ending }
  }

  async stop(): Promise<void> {
    this.#port.close()
    await this.#worker.terminate()
  }
}

/** The threads may be stopped anywhere afterwards, so a team serves no execution after one that failed. */
export async function withTeam<Result>(
  settings: Settings,
  size: number,
  tracing: boolean,
  use: (team: Member[]) => Promise<Result> | Result,
): Promise<Result> {
  const team = Array.from({ length: size }, (_, index) => new Member(settings, index, tracing))
  try {
    await Promise.all(team.map(({ ready }) => ready))
    return await use(team)
  } finally {
    await Promise.all(team.map((member) => member.stop()))
  }
}
