/** The worker that runs the search, and the model's `setup` and `after`. */

import { setImmediate } from 'node:timers/promises'
import { inspect } from 'node:util'
import { perThread } from '../../platform/host.js'
import { Bystander } from '../observe/bystander.js'
import { instrument } from '../observe/instrument.js'
import { Search } from '../search/exhaustive.js'
import { RandomSearch } from '../search/random.js'
import { Replay } from '../search/replay.js'
import type { Strategy } from '../search/strategy.js'
import { loadModel, MOST_THREADS, type Settings } from '../settings.js'
import { Cast } from './cast.js'
import { type Context, Execution } from './execution.js'
import { type Findings, Progress, type SchedulerJob } from './spawn.js'
import { type Member, withTeam } from './team.js'
import { EXECUTIONS_PER_TURN } from './thread.js'

const MOST_OUTCOMES = 10_000

type Exploration = Findings & { readonly repeats?: boolean }

function strategyFor(settings: Settings, cast: Cast): Strategy {
  if (settings.schedule) return new Replay(settings.schedule.map((entry) => cast.fromSchedule(entry)))
  return settings.strategy === 'random' ? new RandomSearch(settings, cast.size) : new Search(settings, cast.size)
}

async function explore(
  base: Omit<Context, 'strategy' | 'revealed'>,
  progress: Progress,
  renew: () => Promise<Member[]>,
): Promise<Exploration> {
  const { settings, cast } = base
  const deadline = process.uptime() * 1000 + settings.timeout
  const outcomes = new Map<string, unknown>()
  // A thread can die between any two steps, and the others then meet a call that is half done.
  const internals = settings.internals || !!settings.schedule || cast.victims.size > 0
  let context: Context = { ...base, strategy: strategyFor(settings, cast), revealed: internals ? undefined : [] }
  for (let executions = 1; ; executions++) {
    progress.executions = executions
    let verdict = new Execution(context).run()
    // Later executions repeat a part of the one before, which shows up a model that is not deterministic. So must this.
    if (executions === 1 && context.strategy instanceof Search && 'outcome' in verdict)
      verdict = new Execution(context).run()
    const findings = (complete: boolean): Findings => ({
      complete,
      executions,
      failure: undefined,
      outcomes: [...outcomes.values()],
    })
    if ('failure' in verdict) return { ...findings(false), ...verdict }
    if ('reveal' in verdict) {
      const revealed = [...(context.revealed ?? []), verdict.reveal]
      context = { ...base, team: await renew(), strategy: strategyFor(settings, cast), revealed }
      executions--
      continue
    }

    const { outcome } = verdict
    if (outcome !== undefined && outcomes.size < MOST_OUTCOMES) {
      outcomes.set(inspect(outcome, { depth: null, maxArrayLength: null, maxStringLength: null }), outcome)
    }
    if (!context.strategy.advance()) return findings(true)
    if (executions >= settings.maxExecutions || process.uptime() * 1000 >= deadline) return findings(false)
    if (executions % EXECUTIONS_PER_TURN === 0) await setImmediate()
  }
}

export async function schedule(job: SchedulerJob): Promise<Findings> {
  const bystander = new Bystander()
  perThread('threadId', () => 2 * MOST_THREADS + 1)
  instrument(bystander)
  const model = await loadModel(job.settings)
  const cast = new Cast(model)
  const progress = new Progress(job.progress)
  const supervise: Context['supervise'] = (call) => progress.watch(() => bystander.supervise(call))
  const run = (settings: Settings): Promise<Exploration> =>
    withTeam(settings, cast.size, (team, renew) => explore({ settings, model, cast, team, supervise }, progress, renew))

  const { repeats, ...findings } = await run(job.settings)
  const { failure } = findings
  if (!failure || !repeats || job.settings.schedule) return findings

  // Taking a stack at every step would slow the search tenfold, so the trace comes from a second run.
  const again = await run({ ...job.settings, schedule: failure.schedule })
  if (again.repeats && again.failure?.kind === failure.kind) return { ...findings, failure: again.failure }
  const remark = 'It did not happen again under the same schedule, so the model is not deterministic.'
  return { ...findings, failure: { ...failure, message: `${failure.message} ${remark}` } }
}
