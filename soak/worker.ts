import { workerData } from 'piscina'
import { type Parcel, revive } from 'portable-atomics'
import { CHORES } from './chores.js'
import type { Shared } from './shared.js'

export type Task = Parcel<{ name: string; input: unknown }>

const shared = revive(workerData as Parcel<Shared>)

export default function run(task: Task): void | Promise<void> {
  const { name, input } = revive(task)
  return CHORES[name]?.work(input, shared)
}
