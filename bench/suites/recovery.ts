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

/** Ours and its baseline, each written out so that its calls see one form. */
function pairOf<Thing>(make: (options: object) => Thing, ...uses: ((thing: Thing) => void)[]): Loop[] {
  const things = [make(recorded), make(plain)]
  return uses.map((use, index) => repeat(use.bind(undefined, things[index] as Thing)))
}
const CASES = {
  'RwLock: read': pairOf(
    (options) => new RwLock(u32, 0, options),
    (lock) => lock.read().release(),
    (lock) => lock.read().release(),
  ),
  'RwLock: write': pairOf(
    (options) => new RwLock(u32, 0, options),
    (lock) => lock.write().release(),
    (lock) => lock.write().release(),
  ),
  'Semaphore: acquire': pairOf(
    (options) => new Semaphore(4, options),
    (permits) => permits.acquire().release(),
    (permits) => permits.acquire().release(),
  ),
  'AtomicRefCell: borrow': pairOf(
    (options) => new AtomicRefCell(u32, 0, options),
    (cell) => cell.borrow().release(),
    (cell) => cell.borrow().release(),
  ),
  'AtomicRefCell that was written: borrow': pairOf(
    (options) => {
      const cell = new AtomicRefCell(u32, 0, options)
      cell.borrowMut().release()
      return cell
    },
    (cell) => cell.borrow().release(),
    (cell) => cell.borrow().release(),
  ),
  'AtomicRefCell: borrowMut': pairOf(
    (options) => new AtomicRefCell(u32, 0, options),
    (cell) => cell.borrowMut().release(),
    (cell) => cell.borrowMut().release(),
  ),
  'Arc: clone': pairOf(
    (options) => new Arc(u32, 0, { heap: new Heap({ bytes: 4096, ...options }) }),
    (arc) => arc.clone().release(),
    (arc) => arc.clone().release(),
  ),
}

heading('Recoverable, against the ordinary form')
for (const [name, [ours, baseline]] of Object.entries(CASES)) {
  await compare({ name: `${name} and release`, target: 1.5, ours: ours as Loop, baseline: baseline as Loop })
}
await compare({ name: 'RwLock: readers on two threads', target: 1, ...both })
