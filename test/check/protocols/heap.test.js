import { suiteFor } from './suite.js'

const { holds, catches } = suiteFor('heap.js')

holds('smallBlocks', ['ok ok'])
holds('smallCrowd', ['ok ok ok'], { quick: false, deep: 2 })
holds('remoteFrees', ['ok ok ok'])
holds('sweepAgainstReuse', ['ok ok', 'ok full', 'full ok'], { quick: 3, deep: 4 })
catches('sweepAgainstReuse', 'a sweep that takes a page which is in use again', {
  from: 'compareAndSet(this.descriptorOf(first), seen, 0)',
  to: 'swap(this.descriptorOf(first), 0)',
  kind: 'race',
})

holds('overlappingRuns', ['ok ok'], { quick: false })
holds('claimUndone', ['ok ok', 'full ok', 'ok full'], { quick: 2 })
catches('claimUndone', 'a failed claim that keeps what it took', {
  from: 'this.release(start, first)',
  to: '',
  kind: 'error',
  message: /pages were lost/,
  quick: false,
})
holds('mixedCrowd', ['ok ok ok'], { quick: false, deep: 2 })
holds('doubleFree', ['ok refused', 'refused ok'], { quick: false })
