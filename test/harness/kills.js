// Kills a thread before and after each atomic step of a call, recovers it, and audits what is left. Then does the same to the
// thread that recovers, and recovers both. To add a subject, call `survivesKills` with:
//
//   name
//   define(library)            optional: layouts, which each thread must define for itself. They arrive as `layouts`.
//   make(context)              the survivor makes the things: an object that `share` takes. The victim gets all of it.
//   recovers(things, context)  what to pass to `recoverThread`.
//   audit(things, context)     asserts that all is back, and may be async. It may return a word for the outcome.
//   cases                      by name, each with:
//     before(things, context)      optional: the survivor's part before the call.
//     prepare(things, context)     optional: the victim's. Its result is the call's third argument.
//     call(things, context, held)  the victim's call. If it blocks, it dies there at the latest. It may await `context.pause()`,
//     meanwhile(things, context)   optional: which ends after this, the survivor's part once the victim waits or is dead.
//                                  A promise from it must settle after the recovery, and the audit gets its value as `waited`.
//     outcomes                     optional: all the words that the audit gives, each of which must occur.
//   Any other property of a case is for the audit, which finds it in `context.case`.
//
// A context has `library`, `layouts`, and `own`, an object for what the thread keeps. The audit's also has `deaths`, the
// victim's first. Each has `cut`, the writes `{ buffer, byteOffset, from, to, done }` directly before and after it; `begun`, whether
// the call had changed anything; and `over`, whether it had nothing more to change. `patience` on a subject is how many milliseconds
// a waiter may take after the recovery, by default none.
//
// A death copies the memories. The thread runs on to the end of its task, alone and unable to wake anybody, and then the copies
// are put back. So nothing that it does afterwards is ever seen, not even a plain write. And since no death is thrown at it, its
// own state stays whole, and it can serve for the next death, on new things.
//
// Deaths with nothing but loads between them leave the same bytes, and are tried once. A recovery is killed once for each
// sequence of writes that a subject's recoveries make, and with `npm run test:deep` after every death.

import assert from 'node:assert/strict'
import { describe, test } from 'node:test'
import { buffersIn } from './internals.js'
import { DEEP, Simulation, TIME_LIMIT } from './simulation.js'

const MOST_REPORTED = 4
const PAGE_BYTES = 0x8000

/** Writes only the pages that differ: comparing is faster than copying, and most of a heap's pages are never touched. */
function update(target, source) {
  for (let start = 0; start < source.length; start += PAGE_BYTES) {
    const end = Math.min(start + PAGE_BYTES, source.length)
    if (source.compare(target, start, end, start, end) !== 0) source.copy(target, start, start, end)
  }
}

/** The bytes of some buffers at one moment. */
class Copy {
  #rooms = []
  #parts = []

  take(buffers) {
    this.#parts = buffers.map((buffer, index) => {
      if (this.#rooms[index]?.length !== buffer.byteLength) this.#rooms[index] = Buffer.alloc(buffer.byteLength)
      return { live: Buffer.from(buffer), saved: this.#rooms[index] }
    })
    for (const { live, saved } of this.#parts) update(saved, live)
  }

  get isCurrent() {
    return this.#parts.every(({ live, saved }) => live.equals(saved))
  }

  putBack() {
    for (const { live, saved } of this.#parts) update(live, saved)
  }
}

const copy = new Copy()
/** Each trial has buffers of its own, so a write names its buffer by its place among them. */
const writeOf = ({ slots, at, from, to }, buffers, done) => ({
  bufferIndex: buffers.indexOf(slots.buffer),
  byteOffset: slots.byteOffset + at * slots.BYTES_PER_ELEMENT,
  from: from >>> 0,
  to: to >>> 0,
  done,
})
const isWrite = ({ slots, from, to }) => from !== to && slots.BYTES_PER_ELEMENT === 4

const AT_THE_END = { moment: Infinity, name: 'after its last step', cut: [], begun: true, over: true }

/** Finds the deaths that differ. A moment counts the befores and afters of steps. */
class Survey {
  deaths = []
  /** The names of the steps that changed something. */
  writes = []
  #moment = 0
  #buffers

  constructor(buffers) {
    this.#buffers = buffers
    copy.take(buffers)
  }

  before(step) {
    this.#note(`before step ${this.#moment / 2} (${step.name})`, !copy.isCurrent)
  }

  after(step) {
    const changed = step.from !== step.to || step.woken > 0
    if (isWrite(step)) this.deaths.at(-1).cut.push(writeOf(step, this.#buffers, false))
    this.#note(`after step ${(this.#moment - 1) / 2} (${step.name})`, changed)
    if (isWrite(step)) this.deaths.at(-1).cut.push(writeOf(step, this.#buffers, true))
    if (changed) this.writes.push(step.name)
  }

  end() {
    if (this.deaths.length > 0) this.deaths.at(-1).over = copy.isCurrent
    this.deaths.push(AT_THE_END)
  }

  #note(name, changed) {
    if (changed || this.deaths.length === 0) {
      this.deaths.push({ moment: this.#moment, name, cut: [], begun: changed, over: false })
      copy.take(this.#buffers)
    }
    this.#moment++
  }
}

/** Stops a thread at one moment, or where it blocks. It shows the steps before that to a survey, if it has one. */
class Killer {
  #moment = 0

  constructor(thread, buffers, fatalMoment, survey) {
    this.thread = thread
    this.buffers = buffers
    this.fatalMoment = fatalMoment
    this.survey = survey
  }

  before(step) {
    if (!this.thread.stopped) this.survey?.before(step)
    this.#pass()
  }

  after(step) {
    if (!this.thread.stopped) this.survey?.after(step)
    this.#pass()
  }

  blocked() {
    this.#stop()
  }

  #pass() {
    if (this.#moment === this.fatalMoment) this.#stop()
    this.#moment++
  }

  #stop() {
    if (this.thread.stopped) return
    copy.take(this.buffers)
    this.thread.stopped = true
  }
}

/** One death, or two, on new things. */
class Trial {
  #simulation
  #subject
  #case
  #actors
  #things
  #buffers

  constructor({ simulation, actors }, subject, testCase) {
    this.#simulation = simulation
    this.#subject = subject
    this.#case = testCase
    this.#actors = actors
    for (const actor of Object.values(actors)) {
      actor.thread.restart()
      actor.context = { library: actor.library, layouts: actor.layouts, own: {}, case: testCase }
    }
  }

  /** Without a death it surveys the victim. With `rescue` a third thread recovers first, and is killed or surveyed in turn. */
  async run(death, rescue) {
    const { survivor, victim, rescuer } = this.#actors
    const { context, library } = survivor
    this.#things = this.#subject.make(context)
    const watched = rescue && this.#watchFrom(rescuer)
    const { survey, waiting } = await this.#kill(death)
    const dead = [victim.library.threadId()]
    let rescueSurvey
    if (rescue) {
      const recover = () => rescuer.library.recoverThread(dead[0], ...watched)
      rescueSurvey = await this.#runUntil(rescuer, rescue.death, recover)
      dead.push(rescuer.library.threadId())
      // Nothing says in which order a watcher hears of two deaths.
      if (rescue.reversed) dead.reverse()
    }
    const recovered = this.#subject.recovers(this.#things, context)
    for (const id of dead) library.recoverThread(id, ...recovered)
    for (const id of dead) assert.equal(library.recoverThread(id, ...recovered), 0, 'A second recovery found more')
    const { patience } = this.#subject
    const waited = await this.#simulation.finish(waiting, patience)
    const deaths = [death ?? AT_THE_END, rescue?.death].filter(Boolean).map((one) => this.#inOwnBuffers(one))
    const audit = async () => this.#subject.audit(this.#things, { ...context, deaths, waited })
    return { outcome: await this.#simulation.finish(audit(), patience), survey, rescueSurvey }
  }

  #inOwnBuffers(death) {
    return { ...death, cut: death.cut.map((write) => ({ ...write, buffer: this.#buffers[write.bufferIndex] })) }
  }

  /** Handles for a watcher, which keeps no channel open. */
  #watchFrom({ library }) {
    const { survivor } = this.#actors
    const watched = library.revive(survivor.library.share(this.#subject.recovers(this.#things, survivor.context)))
    for (const thing of watched) {
      if (thing instanceof library.Sender || thing instanceof library.Receiver) thing.release()
    }
    return watched
  }

  async #kill(death) {
    const { survivor, victim } = this.#actors
    const { before, prepare, call, meanwhile } = this.#case
    const parcel = survivor.library.share(this.#things)
    this.#buffers = buffersIn(parcel)
    const theirs = victim.library.revive(parcel)
    before?.(this.#things, survivor.context)
    const held = prepare?.(theirs, victim.context)
    await this.#simulation.settle()
    let resume
    let waiting
    const paused = new Promise((resolve) => (resume = resolve))
    const work = () => call(theirs, { ...victim.context, pause: () => paused }, held)
    const survey = await this.#runUntil(victim, death, work, async () => {
      waiting = Promise.resolve(meanwhile?.(this.#things, survivor.context))
      // It is awaited after the recovery.
      waiting.catch(() => {})
      await this.#simulation.settle()
      if (!victim.thread.stopped) resume()
    })
    return { survey, waiting }
  }

  /** Leaves the thread dead. Returns its survey if no death was given. */
  async #runUntil({ thread }, death, work, between) {
    const simulation = this.#simulation
    const survey = death ? undefined : new Survey(this.#buffers)
    const errors = []
    thread.watcher = new Killer(thread, this.#buffers, death?.moment, survey)
    simulation.betweenTasks = () => {
      if (!thread.stopped || !thread.watcher) return
      thread.watcher = undefined
      copy.putBack()
    }
    new Promise((resolve) => resolve(work())).catch((error) => thread.stopped || errors.push(error))
    await simulation.settle()
    await between?.()
    await simulation.settle()
    assert.ok(thread.stopped || !death || death === AT_THE_END, 'The call took fewer steps than in its survey')
    thread.stopped = true
    thread.watcher = undefined
    if (errors.length > 0) throw errors[0]
    survey?.end()
    return survey
  }
}

function stageFor(subject) {
  const simulation = new Simulation()
  const actor = () => {
    const thread = simulation.thread()
    const library = thread.load()
    return { thread, library, layouts: subject.define?.(library) }
  }
  return { simulation, recoveries: new Set(), actors: { survivor: actor(), victim: actor(), rescuer: actor() } }
}

/** Rejects with the deaths after which the audit fails. */
export async function checkKills(subject, testCase, stage = stageFor(subject)) {
  const outcomes = new Set()
  const faults = []
  let tried = 0
  async function attempt(name, death, rescue) {
    tried++
    try {
      const result = await new Trial(stage, subject, testCase).run(death, rescue)
      outcomes.add(result.outcome)
      return result
    } catch (error) {
      faults.push(new Error(`Killed ${name}: ${error.message}`, { cause: error }))
      return undefined
    }
  }
  // The first run takes the steps that a thread takes only once.
  await attempt(AT_THE_END.name, AT_THE_END, {})
  const surveyed = await attempt(AT_THE_END.name)
  const { recoveries } = stage
  for (const death of surveyed?.survey.deaths ?? []) {
    if (!(await attempt(death.name, death))) continue
    const { rescueSurvey } = (await attempt(`${death.name}, and recovered by a third thread`, death, {})) ?? {}
    if (!rescueSurvey || (!DEEP && recoveries.has(rescueSurvey.writes.join()))) continue
    recoveries.add(rescueSurvey.writes.join())
    for (const [index, second] of rescueSurvey.deaths.slice(0, -1).entries()) {
      for (const reversed of DEEP ? [false, true] : [index % 2 === 1]) {
        await attempt(`${death.name}, and its recovery ${second.name}`, death, { death: second, reversed })
      }
    }
  }
  if (faults.length > 0) {
    const first = faults.slice(0, MOST_REPORTED).map(({ message }) => message)
    throw new Error(`${faults.length} of ${tried} trials failed.\n${first.join('\n')}`, { cause: faults[0].cause })
  }
  assert.ok(surveyed.survey.deaths.length > 1, 'The call takes no atomic step')
  if (testCase.outcomes) assert.deepEqual([...outcomes].sort(), [...testCase.outcomes].sort())
}

export function survivesKills(subject) {
  describe(`${subject.name}, after a kill at any step of`, () => {
    let stage
    for (const [name, testCase] of Object.entries(subject.cases)) {
      test(name, TIME_LIMIT, async () => {
        stage ??= stageFor(subject)
        await checkKills(subject, testCase, stage)
      })
    }
  })
}
