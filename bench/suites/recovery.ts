/** What `{ recoverable: true }` costs, in a crowded program. */

import { Arc, AtomicRefCell, Heap, RwLock, Semaphore, u32 } from 'portable-atomics'
import { compare, heading } from '../support/compare.js'
import { duet } from '../support/duet.js'
import { type Loop, repeat } from '../support/timing.js'
import { useEveryType, useManyLayouts } from '../support/warm.js'

const [recorded, plain] = [{ recoverable: true }, {}]
const reading = (lock: RwLock<typeof u32>): Loop => repeat(() => lock.read().release())

const both = duet(
  import.meta.url,
  () => ({ ours: new RwLock(u32, 0, recorded), baseline: new RwLock(u32) }),
  ({ ours, baseline }) => {
    useEveryType()
    useManyLayouts()
    return { ours: reading(ours), baseline: reading(baseline) }
  },
)

const on =
  <Thing>(make: (options: object) => Thing, use: (thing: Thing) => { release(): void }) =>
  (options: object): Loop => {
    const thing = make(options)
    return repeat(() => use(thing).release())
  }
const CASES = {
  'RwLock: read': on(
    (options) => new RwLock(u32, 0, options),
    (lock) => lock.read(),
  ),
  'RwLock: write': on(
    (options) => new RwLock(u32, 0, options),
    (lock) => lock.write(),
  ),
  'Semaphore: acquire': on(
    (options) => new Semaphore(4, options),
    (permits) => permits.acquire(),
  ),
  'AtomicRefCell: borrow': on(
    (options) => new AtomicRefCell(u32, 0, options),
    (cell) => cell.borrow(),
  ),
  'AtomicRefCell: borrowMut': on(
    (options) => new AtomicRefCell(u32, 0, options),
    (cell) => cell.borrowMut(),
  ),
  'Arc: clone': on(
    (options) => new Arc(u32, 0, { heap: new Heap({ bytes: 4096, ...options }) }),
    (arc) => arc.clone(),
  ),
}

heading('Recoverable, against the ordinary form')
for (const [name, loopFor] of Object.entries(CASES)) {
  await compare({ name: `${name} and release`, target: 1.5, ours: loopFor(recorded), baseline: loopFor(plain) })
}
await compare({ name: 'RwLock: readers on two threads', target: 1, ...both })
