/** A task of the pool. Each worker revives the same limiter once, from the pool's `workerData`. */

import { threadId } from 'node:worker_threads'
import { workerData } from 'piscina'
import { type Parcel, revive } from 'portable-atomics'
import { type Limiter, takeTurn } from './limiter.js'

export interface Call {
  thread: number
  time: number
}

const limiter = revive(workerData as Parcel<Limiter>)

export default async function call(): Promise<Call> {
  const time = await takeTurn(limiter)
  // The request to the limited service goes here.
  return { thread: threadId, time }
}
