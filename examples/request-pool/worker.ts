/** Serves requests until the pool stops. */

import { workerData } from 'node:worker_threads'
import { type AtomicU32Array, type CancelToken, type Parcel, revive, select } from 'portable-atomics'
import type { Ends, Job, Result } from './protocol.js'

export interface Start extends Ends {
  readonly stop: CancelToken
  /** The ids of cancelled requests, each at its id modulo the length. */
  readonly cancelled: AtomicU32Array
}

const { requests, replies, stop, cancelled } = revive(workerData as Parcel<Start>)

function isPrime(n: number): boolean {
  for (let divisor = 2; divisor * divisor <= n; divisor++) if (n % divisor === 0) return false
  return true
}

function run(id: number, { kind, value }: Job): Result {
  if (kind === 'sum') {
    const sum = value.reduce((a, b) => a + b, 0)
    return Number.isFinite(sum) ? { kind: 'done', value: sum } : { kind: 'failed', value: 'the sum is not finite' }
  }
  let count = 0
  for (let n = 2; n < value.below; n++) {
    if (stop.cancelled || cancelled.load(id % cancelled.length) === id) return { kind: 'cancelled', value: {} }
    if (isPrime(n)) count++
  }
  return { kind: 'done', value: count }
}

for (let { message } = select({ stop, requests }); message; { message } = select({ stop, requests })) {
  replies.send({ id: message.id, result: run(message.id, message.job) })
}
requests.release()
replies.release()
