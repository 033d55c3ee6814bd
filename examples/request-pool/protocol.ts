/** What the callers and the workers agree on. */

import { f64, list, type Receiver, type Sender, string, struct, u32, union, type ValueOf } from 'portable-atomics'

export const Request = struct({
  id: u32,
  job: union({ sum: list(f64), countPrimes: struct({ below: u32 }) }),
})

export const Reply = struct({
  id: u32,
  result: union({ done: f64, failed: string, cancelled: struct({}) }),
})

export type Job = ValueOf<typeof Request>['job']
export type Result = ValueOf<typeof Reply>['result']

export interface Ends {
  readonly requests: Receiver<ValueOf<typeof Request>>
  readonly replies: Sender<ValueOf<typeof Reply>>
}
