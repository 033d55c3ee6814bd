import { allOf } from './models/parts.js'
import { suiteFor } from './suite.js'

const { holds, catches } = suiteFor('values.js')
const TORN = { kind: 'error', message: /No order of the operations/ }

holds('wideWriters', allOf(3))
holds('wideReader', allOf(3))
holds('wideCrowd', allOf(5), { quick: false, deep: 2 })
holds('wideTwoReaders', allOf(9), { quick: false, deep: 2 })
catches('wideReader', 'a reader that does not check the stamp again', {
  from: 'words.load(at) === stamp',
  to: 'true',
  ...TORN,
})
catches('wideWriters', 'a writer that takes the lock with a store', {
  from: /words\.compareAndSet\(at, stamp, (stamp & [\w$]+ \| ownName)\)/,
  to: '(words.store(at, $1), true)',
  ...TORN,
  quick: false,
})

holds('wordCell', allOf(3))
holds('lockedCell', allOf(3))
holds('lockedCellCrowd', allOf(5), { quick: false, deep: 2 })
holds('longCell', allOf(2))
holds('longCellCrowd', allOf(5), { quick: false, deep: 2 })
catches('wordCell', 'a comparison that always succeeds', { from: 'found === guess', to: 'true', ...TORN, quick: false })
catches('longCell', 'a reader that does not check the stamp again', {
  from: 'words.load(lockAt) === before',
  to: 'true',
  ...TORN,
})

holds('countToZero', allOf(6))
holds('countAtLimit', allOf(6), { quick: false })
holds('stickyCount', allOf(2), { quick: false })
catches('countToZero', 'a decrement that is a load and a store', {
  from: 'compareExchange(this.#slot, seen, seen - 1)',
  to: 'store(this.#slot, seen - 1) ? seen : seen',
  ...TORN,
  quick: false,
})
