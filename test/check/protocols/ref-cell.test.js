import { suiteFor } from './suite.js'

const { holds, catches } = suiteFor('ref-cell.js')

holds('readerAndWriter', ['0 1, then 1', '1 1, then 1', 'refused 1, then 1', '0 refused, then 0'])
holds('twoWriters', ['1 2, then 2', '2 1, then 2', '1 refused, then 1', 'refused 1, then 1'])
holds(
  'twoReadersAndWriter',
  [
    ...[0, 1, 'refused'].flatMap((first) => [0, 1, 'refused'].map((second) => `${first} ${second} 1, then 1`)),
    '0 0 refused, then 0',
  ],
  { quick: false, deep: 2 },
)
holds('movedHalves', ['1 1 1, then 1', '1 1 refused, then 1'])
catches('movedHalves', 'a first half whose release ends the whole borrow', {
  from: /(?<=release\(kind\) {\s*)this\.port\.sub\(this\.at, kind\)/,
  to: 'kind === 1 ? this.port.sub(this.at, 1) : this.port.and(this.at, 0xffff)',
  kind: 'race',
})

holds('observer', ['0 0', '1 1', 'refused'])
catches('observer', 'a look that ignores the epoch', {
  from: '=== epoch',
  to: '>= epoch',
  kind: 'error',
  message: /'0 1'/,
  quick: false,
})
