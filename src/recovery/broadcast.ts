/**
 * Messages between threads that have no port to each other, over `BroadcastChannel`s that keep no process alive.
 *
 * On every host a message is in its receivers' queues when `postMessage` returns, so it outlives a sender that then blocks or
 * is killed. It reaches only those that listen at that moment.
 *
 * Node 26 loads its HTTP client to make the event for a thread's first message. So a name must be silent in programs that
 * have no need of it.
 */

import { DENO, JAVASCRIPTCORE } from '../platform/engine.js'
import { builtin } from '../platform/host.js'

interface Channel {
  onmessage: ((event: { data: unknown }) => void) | null
  postMessage(message: unknown): void
  unref?(): void
  close(): void
}

interface Threads {
  BroadcastChannel: new (name: string) => Channel
  receiveMessageOnPort(channel: Channel): { message: unknown } | undefined
}

const threads = (): Threads => builtin('worker_threads') as Threads

/** Releases share these names, so a message of another shape needs another name. */
const open = (name: string): Channel => new (threads().BroadcastChannel)(`portable-atomics.${name}`)

/** Whether `Subscription#drain` works. Bun and Deno deliver only from the event loop. */
export const canDrain = (): boolean => !DENO && !JAVASCRIPTCORE

let keeper: Channel | undefined

/** Deno cannot post on a channel that is opened in the turn in which a thread's last one was closed. So one stays open. */
function keepOneOpen(): void {
  keeper ??= open('keeper')
  keeper.unref?.()
}

/** Posts to all who listen to a name, in this thread too. */
export function broadcast(name: string, message: unknown): void {
  const channel = open(name)
  try {
    channel.postMessage(message)
  } catch (error) {
    // The program has just closed a last channel of its own: see `keepOneOpen`.
    if (!DENO) throw error
  } finally {
    channel.close()
  }
}

export class Subscription<Message> {
  readonly #channel: Channel

  constructor(name: string, onMessage: (message: Message) => void) {
    if (DENO) keepOneOpen()
    this.#channel = open(name)
    this.#channel.onmessage = ({ data }) => onMessage(data as Message)
    this.#channel.unref?.()
  }

  /** Takes the messages that wait for the event loop, where the host allows that. */
  drain(): Message[] {
    const messages: Message[] = []
    while (canDrain()) {
      const received = threads().receiveMessageOnPort(this.#channel)
      if (!received) break
      messages.push(received.message as Message)
    }
    return messages
  }

  close(): void {
    this.#channel.close()
  }
}
