import { suiteFor } from './suite.js'

const { holds, catches } = suiteFor('arc.js')

holds('lastRelease', ['1 1 1'], { quick: false })
holds('upgradeAgainstRelease', ['1 1', '1 -'])
holds('twoUpgrades', ['1 1 1', '1 1 -', '1 - 1', '1 - -'], { quick: false, deep: 3 })
catches('upgradeAgainstRelease', 'an upgrade that does not look at the count again', {
  from: /compareExchange\((this\.at \+ [\w$]+), seen, seen \+ 1 \| 0\)/,
  to: 'add($1, 1) * 0 + seen',
  kind: 'race',
})

holds('getMutAgainstDowngrade', ['- 1', '- -', '2 1'])
holds('getMutAgainstUpgrade', ['- 1', '- -', '2 1'])
holds('getMutAgainstBoth', ['- 1 1', '- 1 -', '- - 1', '- - -', '2 1 1'], { quick: false, deep: 2 })
catches('getMutAgainstDowngrade', 'a test of uniqueness that misses a downgrade', {
  from: '=== flags',
  to: '>= flags',
  kind: 'error',
  message: /not the only reference/,
})

holds('makeMutTwice', ['moved moved', 'kept moved', 'moved kept'])
holds('makeMutAgainstUpgrade', ['kept 1', 'moved 1', 'moved -'])
catches('makeMutAgainstUpgrade', 'a move that forgets the old block', {
  from: 'old.releaseShare()',
  to: '',
  kind: 'leak',
  quick: false,
})

holds('intoInnerOnce', ['taken - -', '- taken -', '- - taken'], { quick: 1 })
holds('tryUnwrapAgainstUpgrade', ['taken 1', 'taken -', '- 1'], { quick: false })
catches('intoInnerOnce', 'an intoInner that tests and then releases', {
  from: 'block.releaseStrong(this.#entry) ? this.#take() : void 0',
  to: 'block.releaseIfLast(this.#entry) ? this.#take() : releaseStrong(block, this.#entry)',
  kind: 'error',
  message: /exactly one owner/,
  quick: false,
})

holds('nestedRelease', ['1 1', '1 -'])
holds('unwrapOrCloneNested', ['1 1', '1 -'], { quick: false })

holds('lockInArc', ['1 2', '2 1'], { quick: false })
holds('revivedOnce', ['1 refused', 'refused 1'], { quick: false })
catches('revivedOnce', 'a claim that two threads can take', {
  from: '.exchange(byte, 0, 1) !== 0',
  to: '.exchange(byte, 0, 1) < 0',
  kind: 'use-after-free',
  quick: false,
})
