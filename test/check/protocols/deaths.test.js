import { suiteFor } from './suite.js'

const { holds, catches } = suiteFor('deaths.js')

holds('lockWord', ['clean clean', 'died clean', 'died poisoned'], { quick: 2 })
catches('lockWord', 'a recovery that wakes only if the lock was held', {
  from: /this\.signal\.notifySurely\(\);(?=\s*return held;\s*}\s*#takeFrom)/,
  to: '',
  kind: 'deadlock',
})

holds('writer', ['clean clean', 'died clean', 'died poisoned'], { quick: 1, deep: 2 })
catches('writer', 'a recovery that leaves the readers shut out', {
  from: /(?<=whileStill\?\.\(\);\s*)this\.#admitReaders\(\);/,
  to: '',
  kind: 'deadlock',
})

holds('onceCell', ['1 1', '2 2', 'died 1', 'died 2'], { quick: 1, deep: 2 })
catches('onceCell', 'a cell that is marked before it is filled', {
  from: /(copyBytes\(scratch\.region, 0, region, .*;\s*draft\.moveTo.*;)\s*(this\.#words\.store\(this\.#doneAt, 1\);)/,
  to: '$2 this.#words.load(this.#doneAt); $1',
  kind: 'race',
})

holds('allocator', ['0 lost', '512 lost'], { quick: 1 })
catches('allocator', 'a thread that waits for a page in the hands of another', {
  from: 'let page = this.#claimRun(high, cursor.start(), count, step);',
  // Only in the model's small heap: the checker uses others as it starts.
  to: 'while (this.geometry.pages < 8 && this.map.next(0, true) === 0) Atomics.pause(); $&',
  kind: 'livelock',
})

holds('ring', ['', '1,2', '1,2,3,4'])
catches('ring', 'a producer that publishes before it writes', {
  from: /(if \(first === length && first > SHORT[^]*?)(this\._advance\(this\._written, written, count\);)/,
  to: '$2 this._words.load(this._read); $1',
  kind: 'race',
})

holds('reader', ['died clean', 'read 0 clean', 'read 1 clean'], { quick: 1, deep: 2 })
catches('reader', 'a recovery that forgets a reader that was waiting', {
  from: 'this.#waiting.recover(deadThread);',
  to: '',
  kind: 'error',
  message: /still recorded/,
})
catches('reader', 'a reader that does not look again once it has entered', {
  from: 'this.#isIdle() || nested',
  to: 'true',
  kind: 'race',
})
holds('recordedWriter', ['clean 0', 'clean 1', 'died 0', 'died 1', 'died poisoned'], { quick: 1, deep: 2 })

holds('permits', ['1 free'], { quick: 1, deep: 2 })
catches('permits', 'a taker that overlooks another', {
  from: /if \(words\.compareAndSet\(this\.at \+ TAKINGS.*\) break;/,
  to: 'break;',
  kind: 'race',
})

holds('borrows', ['clean', 'poisoned'], { quick: 1, deep: 2 })
catches('borrows', 'a writer that does not look for readers', {
  from: 'writing && this.#readers.any()',
  to: 'false',
  kind: 'race',
})

holds('references', ['0 leaked', '1 leaked'], { quick: 1, deep: 2 })
catches('references', 'an entry that outlasts its count', {
  // The load is a step at which the thread can be killed. It stays outside the block, which may have been freed.
  from: /this\.#primitives\.compareExchange\(words, at, seen, operand \?\? count\);/,
  to: 'this.#primitives.compareExchange(words, at, seen, count); this.#primitives.load(words, 0); +operand;',
  kind: 'use-after-free',
  message: /after it was freed by recovery/,
})

holds('recordedSlots', ['0 lost'], { quick: 1, deep: 2 })
catches('recordedSlots', 'a recovery that leaves a name standing', {
  from: /if \(this\.words\.load\(this\.#nameAt\(address\)\) === this\.#name\)/,
  to: 'if (this.isBlock(address))',
  kind: 'error',
  message: /no room/,
})
holds('recordedRuns', ['0 lost'], { quick: 1, deep: 2 })
catches('recordedRuns', 'a recovery that forgets the pages inside a run', {
  from: 'this.#endOfRun(page)',
  to: 'page + 1',
  kind: 'error',
  message: /no room/,
})

holds('twoRecoverers', ['1 0', '0 1', 'died 0', 'died 1'])
catches('twoRecoverers', 'a record that is freed before it is given back', {
  from: /giveBack \? RECOVERING[^;]*;/,
  to: '0;',
  kind: 'error',
  message: /poison/,
})
holds('handOverHand', ['read 0', 'read 1'], { quick: 2, deep: 3 })
catches('handOverHand', 'a thread with a record for each handle', {
  from: /this\.#own !== 0 && this\.#entered\.handles === 0/,
  to: 'this.#own !== 0',
  kind: 'deadlock',
})

holds('largeCell', ['111', '222', '122', '112'], { quick: 1, deep: 2 })
catches('largeCell', 'a recovery that does not know the holder', {
  from: /stamp - count === nameOf[\w$]*\(deadThread\)/,
  to: 'false',
  kind: 'livelock',
})
