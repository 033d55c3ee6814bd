/** The scheduler's handles on the workers that run the threads. */

import type { Ending } from './ending.js'
import { once } from 'node:events'
import { availableParallelism } from 'node:os'
import { MessageChannel, type MessagePort, receiveMessageOnPort, type Worker } from 'node:worker_threads'
import type { Parcel } from '../../share/parcel.js'
import type { Note } from '../report/notes.js'
import type { Access } from '../search/access.js'
import type { Settings } from '../settings.js'
import { ABANDON, Mailbox, SCHEDULER, THREAD } from './mailbox.js'
import { spawn } from './spawn.js'
import type { Message, Start } from './thread.js'

/** What a thread did in one turn. */
export interface Report {
  readonly log: readonly Access[]
  /** The step that it stopped before, unless it has ended. */
  readonly next: Access | undefined
  /** In a traced run, one for each entry of the log, and then one for `next`. */
  readonly notes: readonly Note[]
  /** What its calls returned, in a `linearizable` model. */
  readonly returned: readonly Parcel<unknown>[]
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
    tracing: boolean,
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
  grant(moves: number, reply: number): void {
    const mailbox = this.#mailbox
    mailbox.grant = moves
    mailbox.reply = reply
    mailbox.length = 0
    mailbox.posted = 0
    mailbox.passTo(THREAD)
  }

  /** Lets a thread that has not ended unwind, so that it can serve the next execution. False if it does not. */
  abandon(): boolean {
    if (this.#mailbox.ended) return true
    this.grant(ABANDON, 0)
    return !!this.report()
  }

  /** Undefined if it does not come back. */
  report(): Report | undefined {
    const mailbox = this.#mailbox
    if (!mailbox.awaitTurn(SCHEDULER, SPINS, this.settings.stepTimeout)) return undefined
    const notes: Note[] = []
    const returned: Parcel<unknown>[] = []
    let ending: Ending | undefined
    for (let left = mailbox.posted; left > 0; left--) {
      const message = receiveMessageOnPort(this.#port)?.message as Message
      if ('note' in message) notes.push(message.note)
      else if ('returned' in message) returned.push(message.returned)
      else ending = message.ending
    }
    return { log: mailbox.log, next: mailbox.ended ? undefined : mailbox.get(0), notes, returned, ending }
  }

  async stop(): Promise<void> {
    this.#port.close()
    await this.#worker.terminate()
  }
}

/** The threads may be stopped anywhere after an execution that ended early, so `use` must then `renew` them. */
export async function withTeam<Result>(
  settings: Settings,
  size: number,
  use: (team: Member[], renew: () => Promise<Member[]>) => Promise<Result>,
): Promise<Result> {
  let team: Member[] = []
  const stop = (): Promise<unknown> => Promise.all(team.map((member) => member.stop()))
  async function renew(): Promise<Member[]> {
    await stop()
    team = Array.from({ length: size }, (_, index) => new Member(settings, index, !!settings.schedule))
    await Promise.all(team.map(({ ready }) => ready))
    return team
  }
  try {
    return await use(await renew(), renew)
  } finally {
    await stop()
  }
}
