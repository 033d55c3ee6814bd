import { suiteFor } from './suite.js'

const { holds, catches } = suiteFor('ring.js')

holds('oneByOne', [1], { quick: 2, deep: 4 })
holds('inBulk', [2, 3], { quick: 2, deep: 4 })
holds('inLongBlocks', [200, 320], { quick: 1, deep: 3 })
catches('oneByOne', 'a consumer that gives a place back before it has read it', {
  from: /(const value = getElement\(.*\);)\s*(this\._advance\(.*\);)/,
  to: '$2 $1',
  kind: 'race',
})
catches('inBulk', 'a producer that counts one place too many', {
  from: 'this.capacity - this._between(',
  to: '1 + $&',
  kind: 'error',
  message: /AssertionError/,
  quick: false,
})
