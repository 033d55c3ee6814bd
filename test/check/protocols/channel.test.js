import { suiteFor } from './suite.js'

const { holds, catches } = suiteFor('channel.js')
const ONLY_DEEP = { quick: false, deep: 1 }

holds('handOff', ['11 12'], { quick: 1, deep: 2 })
holds('threeLaps', ['11 12 13 14 15'], ONLY_DEEP)
holds('twoSenders', ['11 21', '21 11'], { quick: 1, deep: 2 })
holds('twoSendersOneSlot', ['11 21', '21 11'], ONLY_DEEP)
holds('twoReceivers', ['11 12, -', '11, 12', '12, 11', '-, 11 12'], { quick: false, deep: 1 })
holds('twoOfEach', ['11 21, -', '21 11, -', '11, 21', '21, 11', '-, 11 21', '-, 21 11'], { quick: false, deep: 0 })
catches('handOff', 'a receiver that wakes no sender', {
  from: /(?<=this\.slots\.release\(index\);\s*)this\.freed\.notify\(\)/,
  to: '',
  kind: 'deadlock',
})
catches('handOff', 'a closing that wakes no receiver', {
  from: 'this.filled.notifySurely()',
  to: '',
  kind: 'deadlock',
  quick: false,
})
catches('twoSenders', 'a sender that takes a slot without competing for it', {
  from: '!this.#replace(index, free, claimed)',
  to: 'this.words.store(this.offsetOf(index) >>> 2, claimed)',
  kind: 'error',
  message: /lost or made up/,
  quick: false,
})

holds('closeAgainstSend', ['-', '11'], { quick: 2, deep: 2 })
holds('closeByThird', ['-', '11'], ONLY_DEEP)
holds('closeAgainstTwoSends', ['-', '11', '21', '11 21', '21 11'], ONLY_DEEP)
holds('closeWithTwoReceivers', ['-, -', '-, 11', '11, -'], { quick: false, deep: 1 })
catches('closeAgainstSend', 'a sender that overlooks that its slot was passed over', {
  from: 'if (this.slots.commit(index)',
  to: '$& || true',
  kind: 'error',
  message: /messages were lost/,
})

holds('sendTimeout', ['11', '11 12'], { quick: 1, deep: 2 })
holds('recvTimeout', ['-, 11', '11, -'], { quick: false, deep: 1 })
holds('tries', ['-, 11', '-, 11 12', '11, -', '11, 12', '12, 11'], { quick: false, deep: 1 })

holds('unreadArcs', ['-', '11'], { quick: 1, deep: 2 })
holds('unreadArcsCrowd', ['-'], ONLY_DEEP)
holds('arcsAgainstLastReceiver', ['-, -', '11, -'], ONLY_DEEP)
catches('unreadArcs', 'a last receiver that leaves messages behind', {
  from: 'this.#queue.releaseUnread()',
  to: '',
  kind: 'leak',
  quick: false,
})

holds('ownSendIsFound', ['0,1', '1,0'], { quick: 2, deep: 3 })
catches('ownSendIsFound', 'a receiver that stops at a claimed slot', {
  from: 'this.#hasMessageBehind(index, seen) ||',
  to: '',
  kind: 'error',
  message: /found nothing/,
})

holds('chunksHandOff', ['11 12'], { quick: 1, deep: 2 })
holds('chunksTwoSenders', ['11 21', '21 11'], { quick: 0, deep: 1 })
catches('chunksTwoSenders', 'a sender that takes a chunk without competing for it', {
  from: /this\.#words\.compareExchange\((this\.#owners \+ chunk), FREE[\w$]*, owner\)/,
  to: '(this.#words.store($1, owner), 0)',
  kind: 'error',
  message: /damaged/,
})

holds('textInSlots', ['11 12'], { quick: 1, deep: 2 })
holds('vacancies', ['x'], { quick: 1, deep: 2 })
catches('vacancies', 'a sender that clears a bit without looking beneath it again', {
  from: 'this.#firstInGroup(level - 1, index << SHIFT)',
  to: '-1',
  kind: 'deadlock',
})

holds('crowded', [1, 2], { quick: 1, deep: 2 })
catches('crowded', 'a waker of a crowd that wakes nobody', {
  from: /if \(this\.#wakeUpTo\(SOME\) >= SOME\) return;/,
  to: 'return;',
  kind: 'deadlock',
})

holds('selecting', ['jobs', 'stop'], { quick: 1, deep: 2 })
catches('selecting', 'a waker that does not ring', {
  from: 'signal.enlist(this.#bell);',
  to: '',
  kind: 'deadlock',
})

holds('selectingAsync', ['jobs'], { quick: 1, deep: 2 })
catches('selectingAsync', 'a wait that joins only its first queue', {
  from: 'step.seats?.map',
  to: 'step.seats?.slice(0, 1).map',
  kind: 'deadlock',
})

holds('offering', ['out', 'stop'], { quick: 1, deep: 2 })
holds('offeringAlone', ['out'], { quick: 1, deep: 2 })
catches('offeringAlone', 'an offer that waits for the wrong signal', {
  from: 'source.queue.freed',
  to: 'source.queue.filled',
  kind: 'deadlock',
})

holds('neverBothEmpty', ['a', 'b'], { quick: 2, deep: 3 })
catches('neverBothEmpty', 'a trySelect that looks only once', {
  from: 'found || this.all.length === 1',
  to: 'true',
  kind: 'error',
  message: /found nothing/,
})

holds('selectingTokens', ['a'], { quick: 1, deep: 2 })
