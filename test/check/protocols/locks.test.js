import { suiteFor } from './suite.js'

const { holds, catches } = suiteFor('locks.js')

holds('mutexPair', ['wrote wrote'])
holds('mutexCrowd', ['wrote wrote wrote'], { quick: false, deep: 3 })
holds('mutexTry', ['wrote wrote', 'wrote refused'], { quick: false })
holds('mutexTimeout', ['wrote wrote wrote', 'wrote late wrote'], { quick: 1, deep: 3 })
holds('mutexRecovery', ['died poisoned wrote'], { quick: false })
catches('mutexPair', 'a release that wakes nobody', {
  from: 'this.wake(seen)',
  to: '',
  kind: 'deadlock',
  quick: false,
})
catches('mutexPair', 'a waiter that does not try again before it sleeps', {
  from: /(?<=signal\.arm\(\);\s*)if \(step\.ready\(\)\) return true;/,
  to: '',
  kind: 'deadlock',
})

holds('readerAndWriter', ['read wrote'])
holds('twoReaders', ['read read wrote'], { quick: false, deep: 2 })
holds('twoWriters', ['read wrote wrote'], { quick: 1, deep: 2 })
holds('threeWriters', ['wrote wrote wrote'], { quick: false, deep: 2 })
holds('readersOverlap', ['read read'], { quick: false })
holds('nestedRead', ['read wrote'], { quick: false })
holds('rwLockTry', ['read wrote wrote', 'read refused wrote', 'refused wrote wrote', 'refused refused wrote'], {
  quick: false,
  deep: 2,
})
holds('readerTimeout', ['read wrote', 'late wrote'])
holds('writerTimeout', ['read wrote read', 'read late read'], { quick: 1, deep: 2 })
holds('heirTimeout', ['wrote wrote wrote', 'wrote late wrote'], { quick: false, deep: 2 })
holds('bothTimeouts', ['read wrote read', 'read late read', 'late wrote read', 'late late read'], {
  quick: false,
  deep: 2,
})
holds('rwLockRecovery', ['died poisoned read'], { quick: false, deep: 2 })
catches('readerAndWriter', 'a writer that does not wait for the readers', {
  from: 'activeIn(this.#load()) === 0',
  to: 'true',
  kind: 'race',
})

holds('notifyOne', ['took, 0 left'])
holds('notifyOneEach', ['took took, 0 left'], { quick: false, deep: 2 })
holds('notifyAll', ['took took, 0 left'], { quick: false, deep: 2 })
holds('abandonedTicket', ['saw took, 0 left', 'late took, 0 left'], { quick: 0, deep: 2 })
holds('abandonedBehind', ['took saw took, 0 left', 'took late took, 0 left'], { quick: 0, deep: 1 })
catches('abandonedBehind', 'a notification spent on a waiter that gave up', {
  from: /(store\(this\.#first \+ [\w$]+), 1\)/,
  to: '$1, 0)',
  kind: 'deadlock',
})

holds('semaphorePair', ['read wrote', 'read late'])
holds('semaphoreCrowd', ['read read wrote'], { quick: false, deep: 3 })
holds('semaphoreTimeout', ['read wrote wrote', 'read late wrote'], { quick: false, deep: 2 })
catches('semaphorePair', 'permits that are counted and taken in two steps', {
  from: /this\.port\.modify\([^()]*\) >= count/,
  to: 'this.available >= count && (this.port.sub(this.at, count), true)',
  kind: 'race',
})

holds('downgrading', ['wrote wrote read'], { quick: 1, deep: 2 })
catches('downgrading', 'a downgrade that counts no reader', {
  from: 'waitingIn(state) + 1',
  to: 'waitingIn(state)',
  kind: 'error',
})
