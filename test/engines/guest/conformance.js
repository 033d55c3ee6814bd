import * as library from 'portable-atomics'
import { elementOf, runVectors } from '../../support/conformance.js'
import { same } from './expect.js'
import { threadsOf } from './threads.js'

const { spawn } = threadsOf(import.meta.url)

const MEMORIES = {
  wasm: () => new WebAssembly.Memory({ initial: 1, maximum: 1, shared: true }),
  atomics: () => new SharedArrayBuffer(128),
  local: () => new ArrayBuffer(128),
  'critical-section': () => new ArrayBuffer(128),
}

/** Runs the vectors on this thread's backend, whose name it returns. */
export function conform({ text, allPass }) {
  const { backend } = library.capabilities()
  const memory = MEMORIES[backend]()
  const shapes = [
    (type) => new library[type](),
    (type) => library[type].view(memory, 64),
    (type) => elementOf(new library[`${type}Array`](3), 1),
  ]
  for (const makeCell of shapes) same(runVectors(library, text, makeCell), allPass)
  return backend
}

export const scenarios = Object.fromEntries(
  Object.keys(MEMORIES).map((backend) => [
    `scalars, views and arrays give Rust's results on ${backend}`,
    async (vectors) => same(await spawn(conform, vectors, { backend }).result, backend),
  ]),
)
