/** What a message costs as a channel's capacity, a select's sources and the crowd of waiting threads grow. */

import { once } from 'node:events'
import { setImmediate as turn, setTimeout as sleep } from 'node:timers/promises'
import { isMainThread, Worker, workerData } from 'node:worker_threads'
import {
  CancelToken,
  channel,
  type Parcel,
  type Receiver,
  revive,
  select,
  selectAsync,
  share,
  string,
  u32,
} from 'portable-atomics'
import { compare, heading, row } from '../support/compare.js'
import { type Loop, repeat } from '../support/timing.js'

type Job = Parcel<{ jobs: Receiver<number>; stop: CancelToken; form: keyof typeof FORMS }>

const FORMS = {
  recv: (jobs: Receiver<number>) => jobs.recv(),
  recvAsync: (jobs: Receiver<number>) => jobs.recvAsync(),
  select: (jobs: Receiver<number>, stop: CancelToken) => select({ jobs, stop }).message,
  selectAsync: async (jobs: Receiver<number>, stop: CancelToken) => (await selectAsync({ jobs, stop })).message,
}

/** In microseconds, of the whole process. */
async function cpuFor(rounds: number, round: (index: number) => Promise<unknown>): Promise<number> {
  const before = process.cpuUsage()
  for (let index = 0; index < rounds; index++) await round(index)
  const { user, system } = process.cpuUsage(before)
  return (user + system) / rounds
}

/** A send that fails, a receive, and a send. */
function fullByBytes(capacity: number, length: number): Loop {
  const [[sender, receiver], message] = [channel(string, capacity, { bytes: 1024 * length }), 'x'.repeat(length)]
  while (sender.trySend(message));
  return repeat(() => sender.trySend(message) || sender.trySend(receiver.recv() as string))
}

async function selecting(count: number): Promise<[busy: number, idle: number]> {
  const ends = Array.from({ length: count }, () => channel(u32, 4))
  const sources = Object.fromEntries(ends.map(([, receiver], index) => [`source${index}`, receiver]))
  async function round(index: number): Promise<void> {
    const pending = selectAsync(sources)
    await turn()
    ends[index % count]?.[0].send(1)
    await pending
  }
  await cpuFor(200, round)
  const busy = await cpuFor(200, round)
  const pending = selectAsync(sources)
  await sleep(500)
  const idle = await cpuFor(1, () => sleep(2000))
  ends[0]?.[0].send(1)
  await pending
  return [busy, idle / 2000]
}

async function crowd(threads: number, form: keyof typeof FORMS): Promise<number> {
  const [[sender, jobs], stop] = [channel(u32, 64), new CancelToken()]
  const workers = Array.from(
    { length: threads },
    () => new Worker(new URL(import.meta.url), { workerData: share({ jobs, stop, form }) }),
  )
  await Promise.all(workers.map((worker) => once(worker, 'online')))
  const round = (): Promise<void> => (sender.send(1), sleep(2))
  await sleep(100 * threads)
  await cpuFor(1000, round)
  const cost = await cpuFor(500, round)
  sender.close()
  await Promise.all(workers.map((worker) => once(worker, 'exit')))
  return cost
}

if (isMainThread) {
  heading('Full by bytes: a capacity of 100,000, against 2,048')
  for (const length of [1000, 20_000]) {
    await compare({
      name: `${length} characters`,
      count: 2000,
      ours: fullByBytes(100_000, length),
      baseline: fullByBytes(2048, length),
    })
  }
  heading('CPU for each message', 'µs')
  const [[few], [many, idle]] = [await selecting(100), await selecting(1000)]
  row('selectAsync over 1,000 sources, against 100', many, few, 10)
  row('the same while idle, in ms a second', idle, 20, 1)
  for (const form of Object.keys(FORMS) as (keyof typeof FORMS)[])
    row(`64 threads in ${form}, against 4`, await crowd(64, form), await crowd(4, form), 4)
} else {
  const { jobs, stop, form } = revive(workerData as Job)
  while ((await FORMS[form](jobs, stop)) !== undefined);
}
