// The random program that the query names, on the real library.

import { AtomicI32Array, spinLoop } from 'portable-atomics'
import { model } from 'portable-atomics/check'
import { freshMemory, interpret, outcomeOf, programOf } from '../programs.js'

const { seed, mix, steps } = Object.fromEntries(new URL(import.meta.url).searchParams)

function perform(words, [op, word, a, b]) {
  if (op === 'spin') return spinLoop()
  if (op === 'wait') return words.wait(word, a, { timeout: b })
  if (op === 'notify') return a === 1 ? words.notifyOne(word) : words.notifyAll(word)
  return words[{ add: 'fetchAdd', exchange: 'swap' }[op] ?? op](word, a, b)
}

export default model({
  setup: () => AtomicI32Array.fromJSON(freshMemory()),
  threads: programOf(Number(seed), mix, Number(steps)).map((instructions) => (words) => {
    const thread = interpret(instructions)
    let call = thread.next()
    while (!call.done) call = thread.next(perform(words, call.value))
    return call.value
  }),
  after: (words, results) => outcomeOf(words.toArray(), results),
})
