import { suiteFor } from './suite.js'

const { holds, catches } = suiteFor('meetings.js')

holds('barrierReuse', ['00', '01', '10', '11'], { quick: 2 })
holds('barrierCrowd', ['00', '01', '02', '10', '11', '12', '20', '21', '22'], { quick: false, deep: 1 })
holds('barrierTimeout', ['0', '1'])
holds('barrierTimeoutCrowd', ['0', '1', '2'], { quick: false, deep: 1 })
catches('barrierTimeout', 'a timeout after the round has ended', {
  from: /if \(sameRound\(now\w*, before\)\)/,
  to: '',
  kind: 'deadlock',
})
catches('barrierReuse', 'a waiter that watches the count and not the round', {
  from: '!sameRound(this.load(), state)',
  to: 'countIn(this.load()) === 0',
  kind: 'deadlock',
  quick: false,
})

holds('waitGroupJoin', ['2'], { quick: false, deep: 2 })
holds('waitGroupTimeout', ['2', 'late'], { quick: 1, deep: 2 })
holds('waitGroupTwoWaiters', ['2 2', '2 late'], { quick: false, deep: 1 })
catches('waitGroupTimeout', 'a wait that overlooks the last task', {
  from: 'countIn(state) > 0',
  to: 'countIn(state) > 1',
  kind: 'race',
})

holds('onceRace', ['1 1 1', '2 2 2', '1 1 empty', '2 2 empty'], { quick: 1, deep: 2 })
holds('onceFailure', ['threw 2 2', '2 2 2'], { quick: false, deep: 2 })
holds('onceTimeout', ['1 1', '1 late', 'refused 2'])
holds('onceWaitTimeout', ['1 refused 1', '1 refused late', 'refused 2 2', 'refused 2 late'], { quick: false, deep: 2 })
catches('onceRace', 'an initialiser that does not look again under the lock', {
  from: 'if (!this.initialized) return turn',
  to: 'return turn',
  kind: 'race',
})
