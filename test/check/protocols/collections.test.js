import { suiteFor } from './suite.js'

const { holds, catches } = suiteFor('collections.js')

holds('reuse', ['10 | true,,', ' | true,,', '7 | true,,', '8 | true,,'], { quick: 2, deep: 3 })

holds('neighbour', ['10 | ,', '7 | ,'], { quick: 1, deep: 2 })
catches('neighbour', 'a reader that does not confirm', {
  from: /const result = read\(context[^]*?: STALE;/,
  to: 'this.confirm(at, seen); return read(context, addressIn(seen));',
  kind: 'nonlinearizable',
})

holds('computing', ['11 | 12', '12 | 11'], { quick: 1, deep: 2 })
catches('computing', 'a change that ignores the stamp', {
  from: /const before = expired \? ABSENT : stamp;/,
  to: 'const before = expected;',
  kind: 'nonlinearizable',
})

holds('killedWriter', [' | 1,1', ' | 2,2'], { quick: 1, deep: 2 })
catches('killedWriter', 'a size that trusts a change under way', {
  from: 'counts % ONE_ENTRY === 0',
  to: 'true',
  kind: 'error',
})

holds('growth', [',,3 16', ',,3 17', ',2,3 17'], { quick: false, deep: 1 })
catches('growth', 'a split that overwrites another change', {
  from: 'this.#port.compareAndSet(at / 8, seen, -mark)',
  to: '(this.#port.store(at / 8, -mark), true)',
  kind: 'nonlinearizable',
  quick: false,
})

holds('eviction', ['evicted'], { quick: 0, deep: 1 })
catches('eviction', 'an entry that is freed before it is unlinked', {
  from: /(const outcome = this\.#link\(leaf, kept.*)\s*if \(outcome === "done"\)(.*)/,
  to: '$2 $1',
  kind: 'error',
})

holds('fetching', [1, 2], { quick: 0, deep: 1 })
catches('fetching', 'a recovery that leaves the turn', {
  from: 'this._loads.recover(deadThread)',
  to: 'false',
  kind: 'deadlock',
})

holds('snapshot', [1, 2], { quick: 1, deep: 2 })
catches('snapshot', 'an update that overlooks another', {
  from: 'seen !== (expected ?? seen)',
  to: 'false',
  kind: 'error',
})

holds('snapshotReader', ['0,0', '0,1', '1,1'], { quick: 3 })
catches('snapshotReader', 'a reader that trusts its copy while a change is under way', {
  from: 'begun === ended ?',
  to: 'true ?',
  kind: 'nonlinearizable',
})

holds('usage', ['changed', 'same'])
holds('expiry', ['true,false'])

holds('clearing', [1], { quick: 1, deep: 2 })
catches('clearing', 'a move that overwrites another change', {
  from: /this\.trie\.replace\(leaf, pairs\)(?=;\s*places)/,
  to: 'this.trie.replace(this.trie.open(pairs[0]), pairs)',
  kind: 'error',
})

holds('drafts', ['a', 'b'], { quick: 0, deep: 1 })
catches('drafts', 'a writer that leaves the record of the entry that it replaces', {
  from: /this\.storage\.drafts\.erase\(old\);(?=\s*const outcome)/,
  to: '',
  kind: 'error',
  message: /freed/,
})
