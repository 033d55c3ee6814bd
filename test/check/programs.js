// Seeded random programs, and a search of all their interleavings that shares nothing with the checker's.

const WORDS = 4
/** The checker lets no more of a thread's waits time out while another thread could run. */
const MOST_TIMED_WAITS = 2

const PLAIN = ['load', 'load', 'store', 'store', 'add', 'exchange', 'compareExchange', 'compareExchange']
export const MIXES = {
  atomics: PLAIN,
  waits: [...PLAIN, 'wait', 'wait', 'timedWait', 'timedWait', 'notifyOne', 'notifyOne', 'notifyAll'],
  spins: [...PLAIN, 'spinWhile', 'spinWhile', 'spinWhileBoth', 'timedWait', 'notifyOne'],
  signals: ['load', 'load', 'store', 'exchange', 'await', 'await', 'signal', 'signal', 'signal', 'spinWhileBoth'],
  timeouts: ['load', 'exchange', 'timedWait', 'timedWait', 'await', 'signal', 'signal', 'notifyOne'],
}

/** For each thread a list of instructions. One with `unless` is skipped if the result before it was that. */
export function programOf(seed, mix, steps) {
  let state = Math.imul(seed + 1, 0x9e3779b1)
  function below(limit) {
    state = (Math.imul(state, 1664525) + 1013904223) | 0
    return Math.floor(((Math.imul(state ^ (state >>> 15), 0x85ebca6b) >>> 0) / 2 ** 32) * limit)
  }
  const threads = Array.from({ length: [2, 3, 3, 4][below(4)] }, () => [])
  const words = 1 + below(WORDS)
  for (let step = 0; step < steps; step++) {
    const thread = threads[step < threads.length ? step : below(threads.length)]
    const mayTime = thread.filter(({ op }) => op === 'timedWait').length < MOST_TIMED_WAITS
    const ops = MIXES[mix].filter((op) => mayTime || op !== 'timedWait')
    thread.push({
      op: ops[below(ops.length)],
      word: below(words),
      other: below(WORDS),
      expected: below(3) >> 1,
      // Small values are the ones that are expected. The others show which write a read saw.
      value: below(2) ? below(2) : 2 << step,
      unless: below(4) === 0 ? below(2) : undefined,
    })
  }
  return threads
}

export const freshMemory = () => Array.from({ length: WORDS }, () => 0)

/** Runs one thread. It yields each call as the name and arguments of a method of `Atomics`, and is given its result. */
export function* interpret(instructions) {
  const results = []
  for (const { op, word, other, expected, value, unless } of instructions) {
    if (unless !== undefined && results.at(-1) === unless) continue
    if (op === 'load') results.push(yield ['load', word])
    else if (op === 'store') yield ['store', word, value]
    else if (op === 'compareExchange') results.push(yield [op, word, expected, value])
    else if (op === 'add' || op === 'exchange') results.push(yield [op, word, value])
    else if (op === 'await') results.push(yield ['wait', word, 0, Infinity])
    else if (op === 'signal') {
      yield ['store', word, 1]
      yield ['notify', word, Infinity]
    } else if (op.startsWith('notify')) results.push(yield ['notify', word, op === 'notifyOne' ? 1 : Infinity])
    else if (op.startsWith('spin')) {
      const watched = op === 'spinWhile' ? word : other
      while ((yield ['load', word]) === expected && (watched === word || (yield ['load', watched]) === expected)) {
        yield ['spin']
      }
    } else results.push(yield ['wait', word, expected, op === 'wait' ? Infinity : 1])
  }
  return results
}

/** What an atomic operation leaves in its word. */
export function nextValue([op, , a, b], seen) {
  if (op === 'add') return seen + a
  if (op === 'compareExchange') return seen === a ? b : seen
  return op === 'store' || op === 'exchange' ? a : seen
}

/** The call that a thread stands before after these replies, or at its end its results. */
function advance(instructions, replies) {
  const thread = interpret(instructions)
  return replies.reduce((_, reply) => thread.next(reply), thread.next())
}

export const outcomeOf = (memory, results) => JSON.stringify([memory, results])

/** The state after `index` has taken a step. */
function successor(state, index, call) {
  const next = { memory: [...state.memory], queue: [...state.queue], threads: state.threads.map((own) => ({ ...own })) }
  const thread = next.threads[index]
  const reply = (value) => (thread.replies = [...thread.replies, value ?? null])
  const [op, word, operand] = call
  if (thread.waits) {
    reply(thread.woken ? 'ok' : 'timed-out')
    thread.waits = thread.woken = false
    next.queue = next.queue.filter(([sleeper]) => sleeper !== index)
  } else if (op === 'spin') {
    Object.assign(thread, { read: 0, news: false })
    reply()
  } else if (op === 'notify') {
    const woken = next.queue.filter(([, on]) => on === word).slice(0, operand)
    for (const [sleeper] of woken) next.threads[sleeper].woken = true
    next.queue = next.queue.filter((entry) => !woken.includes(entry))
    reply(woken.length)
  } else if (op === 'wait' && state.memory[word] === operand) {
    thread.waits = true
    next.queue.push([index, word])
  } else {
    if (op !== 'store') thread.read |= 1 << word
    reply(op === 'wait' ? 'not-equal' : state.memory[word])
    next.memory[word] = nextValue(call, state.memory[word])
    for (const own of next.threads) {
      if (own !== thread && own.read & (1 << word) && next.memory[word] !== state.memory[word]) own.news = true
    }
  }
  return next
}

/** Every outcome with at most this many preemptions. One in which some thread never ends starts with "stuck". */
export function enumerate(program, preemptions) {
  const outcomes = new Set()
  const visited = new Set()
  function visit(state, last, left) {
    const key = JSON.stringify([state, left === Infinity || [last, left]])
    if (visited.has(key)) return
    visited.add(key)
    const places = state.threads.map(({ replies }, index) => advance(program[index], replies))
    const able = state.threads.map(({ waits, woken, news }, index) => {
      const { done, value: call } = places[index]
      if (done) return false
      if (waits) return woken || call[3] !== Infinity
      return call[0] !== 'spin' || news
    })
    if (!able.includes(true)) {
      const results = places.map(({ done, value }) => (done ? value : null))
      outcomes.add((results.includes(null) ? 'stuck' : '') + outcomeOf(state.memory, results))
    }
    const running = able[last] && !state.threads[last].waits && places[last].value[0] !== 'spin'
    for (const index of program.keys()) {
      const cost = running && index !== last ? 1 : 0
      if (able[index] && cost <= left) visit(successor(state, index, places[index].value), index, left - cost)
    }
  }
  const threads = program.map(() => ({ replies: [], waits: false, woken: false, read: 0, news: false }))
  visit({ memory: freshMemory(), queue: [], threads }, -1, preemptions)
  return [...outcomes].sort()
}
