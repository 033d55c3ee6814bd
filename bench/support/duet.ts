/** Runs loops on two threads at once: this one, and a partner that has loaded the same module. */

import { isMainThread, type MessagePort, Worker, workerData } from 'node:worker_threads'
import { type Parcel, revive, share } from 'portable-atomics'
import type { Loop } from './timing.js'

type Loops<Name extends string> = Record<Name, Loop>

const [TURN, LOOP, COUNT, STARTED, DONE] = [0, 1, 2, 16, 32]

function follow(control: Int32Array, loops: Loop[]): never {
  for (let turn = 1; ; turn++) {
    while (Atomics.load(control, TURN) !== turn) Atomics.wait(control, TURN, turn - 1)
    Atomics.store(control, STARTED, turn)
    loops[Atomics.load(control, LOOP)]?.(Atomics.load(control, COUNT))
    Atomics.store(control, DONE, turn)
  }
}

/**
 * Call it first thing in `module`; in the partner it never returns. Each loop that it gives back runs in both threads,
 * and ends when both have. `makeLoops` is told which thread it is in.
 */
export function duet<State, Name extends string>(
  module: string,
  makeState: () => State,
  makeLoops: (state: State, leader: boolean) => Loops<Name>,
  transferList: MessagePort[] = [],
): Loops<Name> {
  if (!isMainThread) {
    const { control, parcel } = workerData as { control: Int32Array; parcel: Parcel<State> }
    follow(control, Object.values(makeLoops(revive(parcel), false)))
  }
  const control = new Int32Array(new SharedArrayBuffer(256))
  const state = makeState()
  new Worker(new URL(module), { workerData: { control, parcel: share(state) }, transferList }).unref()
  const entries = Object.entries<Loop>(makeLoops(state, true)).map(([name, loop], index): [string, Loop] => [
    name,
    (count) => {
      Atomics.store(control, LOOP, index)
      Atomics.store(control, COUNT, count)
      const turn = Atomics.add(control, TURN, 1) + 1
      Atomics.notify(control, TURN)
      while (Atomics.load(control, STARTED) !== turn);
      const result = loop(count)
      while (Atomics.load(control, DONE) !== turn);
      return result
    },
  ])
  return Object.fromEntries(entries) as Loops<Name>
}
