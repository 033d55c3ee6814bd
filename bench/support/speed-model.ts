import { AtomicU32 } from 'portable-atomics'
import { model } from 'portable-atomics/check'

function addFiveTimes({ total }: { total: AtomicU32 }): void {
  for (let step = 0; step < 5; step++) total.add(1)
}

/** Two threads and ten steps, all of which conflict: 252 executions. */
export default model({ setup: () => ({ total: new AtomicU32() }), threads: [addFiveTimes, addFiveTimes] })

function addEightTimes({ total }: { total: AtomicU32 }): void {
  for (let step = 0; step < 8; step++) total.add(1)
}

/** Long enough for the start of the workers not to count: 12,870 executions. */
export const longer = model({ setup: () => ({ total: new AtomicU32() }), threads: [addEightTimes, addEightTimes] })
