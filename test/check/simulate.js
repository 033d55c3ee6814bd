// Runs the checker's search on a random program without workers, which is fast enough for thousands of programs.

import { tsImport } from 'tsx/esm/api'
import { freshMemory, interpret, nextValue, outcomeOf } from './programs.js'

const load = (name) => tsImport(`../../src/check/search/${name}.ts`, import.meta.url)
const [{ CHANGED, REWROTE, SLEPT, UNCHANGED }, { Runnable }, { Search }, { Move }] = await Promise.all(
  ['access', 'runnable', 'exhaustive', 'move'].map(load),
)

const accessOf = (kind, word = 0, operand = 0) => ({
  kind,
  memory: 1,
  start: 4 * word,
  end: 4 * word + 4,
  operand,
  effect: UNCHANGED,
})

function execute(program, search) {
  const memory = freshMemory()
  const runnable = new Runnable(program.length)
  const threads = program.map(interpret)
  const results = program.map(() => null)
  const calls = []
  function resume(thread, reply) {
    const { done, value } = threads[thread].next(reply)
    if (done) results[thread] = value
    else calls[thread] = value
    runnable.stopBefore(thread, done ? undefined : accessOf(...value))
  }

  search.begin({ toLasting: (touched) => touched, fromLasting: (touched) => touched })
  for (const thread of program.keys()) resume(thread)
  // A spinning thread that is let go in vain is stuck. Each may be, once, before all are known to be.
  for (let enabled; (enabled = runnable.enabled()) && runnable.idleSteps <= program.length;) {
    const thread = search.choose(runnable, enabled)
    const step = { ...runnable.nextOf(thread) }
    const [op, word, operand, timeout] = calls[thread]
    const seen = memory[word]
    let reply = runnable.replyFor(thread)
    if (step.kind === 'resume') reply = reply ? 'ok' : 'timed-out'
    else if (op === 'wait') [reply, step.effect] = ['not-equal', seen === operand ? SLEPT : UNCHANGED]
    else if (op !== 'notify' && op !== 'spin') {
      reply = seen
      memory[word] = nextValue(calls[thread], seen)
      const wrote = op === 'compareExchange' ? seen === operand : op !== 'load'
      if (wrote) step.effect = memory[word] === seen ? REWROTE : CHANGED
    }
    const move = new Move(thread)
    runnable.apply(move, step)
    search.record(move)
    if (step.effect === SLEPT) runnable.stopBefore(thread, accessOf('resume', word, timeout === Infinity ? 0 : 1))
    else resume(thread, reply)
  }
  search.end()
  return (results.includes(null) ? 'stuck' : '') + outcomeOf(memory, results)
}

export function simulate(program, preemptions) {
  const search = new Search({ preemptions, reduce: true }, program.length)
  const outcomes = new Set()
  do outcomes.add(execute(program, search))
  while (search.advance())
  return [...outcomes].sort()
}
