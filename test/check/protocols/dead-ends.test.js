import { suiteFor } from './suite.js'

const { holds, catches } = suiteFor('deaths.js')

holds('sender', ['1 1', 'died -', 'died 1'], { quick: 0, deep: 1 })
catches('sender', 'a recovery that does not close the channel', {
  from: /if \(noReceivers \|\| members\.isDeserted\([\w$]+\)\)/,
  to: 'if (noReceivers)',
  kind: 'deadlock',
})
holds('unrecovered', ['died sent', 'ended sent'], { quick: 1, deep: 2 })
catches('unrecovered', 'a sender that waits for a claimed slot', {
  from: 'this.#passOver(index, seen, setbacks);',
  to: 'return false;',
  kind: 'livelock',
})
holds('chunks', ['ended', 'left none', 'left one'])
catches('chunks', "a recovery that forgets a dead receiver's bytes", {
  from: ', ...held.map(ownedBySlot)',
  to: '',
  kind: 'error',
  message: /room was lost/,
})
holds('recoverer', ['-'], { quick: 0, deep: 1 })
catches('recoverer', 'a record that stays with a dead recovery', {
  from: 'holderIn(word) === thread',
  to: 'word >> 1 === thread',
  kind: 'deadlock',
})
