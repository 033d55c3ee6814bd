/** The public types of the model checker. */

/** A small concurrent program. It must be synchronous, and do the same whenever it is scheduled the same way. */
export interface Model<State, Result = unknown> {
  /** Makes everything that the threads share. It runs again for each execution. */
  setup: () => State
  /**
   * From 1 to 16 functions, each run by a thread of its own. The state reaches each as by `share`, so each owns its own
   * clone of an `Arc` or a channel end, and must release it.
   */
  threads: readonly ((state: State, thread: number) => Result)[]
  /**
   * Runs once all threads have ended, with what they returned. The state's own `Arc`s and channel ends were released
   * before the threads began. What it returns is collected in `outcomes`.
   */
  after?: ((state: State, results: Result[]) => unknown) | undefined
}

/** Options of `check`. */
export interface CheckOptions {
  /** The export that is the model. The default is the default export. */
  name?: string | undefined
  /** Explores only schedules that interrupt a running thread at most this often. Most bugs need no more than 2. */
  preemptions?: number | undefined
  /** Runs this one schedule, from an earlier failure, instead of searching. */
  schedule?: readonly number[] | undefined
  /** False tries every interleaving, also those that differ only in the order of independent steps. */
  reduce?: boolean | undefined
  /** The search stops, incomplete, after this many executions. The default is no limit. */
  maxExecutions?: number | undefined
  /** The search stops, incomplete, after this many milliseconds. The default is 60,000. */
  timeout?: number | undefined
  /** An execution with more steps counts as a livelock. The default is 5,000. */
  maxSteps?: number | undefined
  /** So does code that runs for this many milliseconds without reaching an operation. The default is 5,000. */
  stepTimeout?: number | undefined
}

/** What went wrong in one execution. */
export interface Failure {
  /** Which kind of fault it is. */
  kind: 'error' | 'deadlock' | 'livelock' | 'race' | 'leak'
  /** What happened, in a few words. */
  message: string
  /** For people: a line for each access, with its thread, operation, values and source line. */
  trace: string
  /** The thread that took each step. Pass it to `check` to see the same failure again. */
  schedule: number[]
}

/** The result of `check`. */
export interface CheckResult {
  /** True only if the search was complete and found no failure. */
  ok: boolean
  /** Whether every schedule within the bounds was covered. */
  complete: boolean
  /** How many schedules were run. */
  executions: number
  /** The first failure, if there was one. */
  failure: Failure | undefined
  /** The distinct values that `after` returned, other than `undefined`. */
  outcomes: unknown[]
  /** All of this as text, with the trace of a failure. It suits an assertion's message. */
  summary: string
}
