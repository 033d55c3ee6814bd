import { suiteFor } from './suite.js'

const { holds, catches } = suiteFor('wait-queue.js')

holds('twoTasks', ['0,1', '0,2', '1,2'], { quick: 2 })
catches('twoTasks', 'a queue that does not try again before it sleeps', {
  from: /(?<=signal\.arm\(\);\s*)if \(this\.serve\(\)\) return void 0;/,
  to: '',
  kind: 'deadlock',
})

holds('firstGivesUp', ['late,took'], { quick: 2 })
catches('firstGivesUp', 'a queue that sleeps on when its first has left', {
  from: 'wasFirst && !this.#signal.isForAll',
  to: 'false',
  kind: 'deadlock',
})
