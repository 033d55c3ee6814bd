/** The worker that runs the search, and the model's `setup` and `after`. */

import { setImmediate } from 'node:timers/promises'
import { inspect } from 'node:util'
import { type Context, Execution } from './execution.js'
import { instrument } from '../observe/instrument.js'
import { Search } from '../search/search.js'
import { loadModel, type Settings } from '../settings.js'
import { type Findings, Progress, type SchedulerJob } from './spawn.js'
import { Bystander } from '../observe/stepper.js'
import { withTeam } from './team.js'
import { EXECUTIONS_PER_TURN } from './thread.js'

const MOST_OUTCOMES = 10_000

type Exploration = Findings & { readonly repeats?: boolean }

async function explore(context: Context): Promise<Exploration> {
  const { settings, search, progress } = context
  const deadline = process.uptime() * 1000 + settings.timeout
  const outcomes = new Map<string, unknown>()
  for (let executions = 1; ; executions++) {
    progress.executions = executions
    let verdict = new Execution(context).run()
    // Later executions repeat a part of the one before, which shows up a model that is not deterministic. So must this.
    if (executions === 1 && !settings.schedule && 'outcome' in verdict) verdict = new Execution(context).run()
    const findings = (complete: boolean): Findings => ({
      complete,
      executions,
      failure: undefined,
      outcomes: [...outcomes.values()],
    })
    if ('failure' in verdict) return { ...findings(false), ...verdict }

    const { outcome } = verdict
    if (outcome !== undefined && outcomes.size < MOST_OUTCOMES) {
      outcomes.set(inspect(outcome, { depth: null, maxArrayLength: null, maxStringLength: null }), outcome)
    }
    if (settings.schedule || !search.advance()) return findings(true)
    if (executions >= settings.maxExecutions || process.uptime() * 1000 >= deadline) return findings(false)
    if (executions % EXECUTIONS_PER_TURN === 0) await setImmediate()
  }
}

export async function schedule(job: SchedulerJob): Promise<Findings> {
  instrument(new Bystander())
  const model = await loadModel(job.settings)
  const progress = new Progress(job.progress)
  const { length } = model.threads
  const run = (settings: Settings): Promise<Exploration> =>
    withTeam(settings, length, !!settings.schedule, (team) =>
      explore({ settings, model, team, progress, search: new Search(settings, length) }),
    )

  const { repeats, ...findings } = await run(job.settings)
  const { failure } = findings
  if (!failure || !repeats || job.settings.schedule) return findings

  // Taking a stack at every step would slow the search tenfold, so the trace comes from a second run.
  const again = await run({ ...job.settings, schedule: failure.schedule })
  if (again.repeats && again.failure?.kind === failure.kind) return { ...findings, failure: again.failure }
  const remark = 'It did not happen again under the same schedule, so the model is not deterministic.'
  return { ...findings, failure: { ...failure, message: `${failure.message} ${remark}` } }
}
