/** The public types of the model checker. */

/** A small concurrent program. It must do the same whenever it is scheduled the same way. */
export interface Model<State, Result = unknown> {
  /** Makes everything that the threads share. It runs again for each execution. */
  setup: () => State
  /**
   * From 1 to 16 functions, each run by a thread of its own. The state reaches each as by `share`, so each owns its own
   * clone of an `Arc` or a channel end, and must release it. A thread may be an async function.
   */
  threads: readonly ((state: State, thread: number) => Result | Promise<Result>)[]
  /**
   * Runs once all threads have ended, with what they returned and the numbers of those that were killed. The state's own `Arc`s and channel ends were released
   * before the threads began. What it returns is collected in `outcomes`.
   */
  after?: ((state: State, results: Result[], killed: number[]) => unknown) | undefined
  /** The numbers of the threads that may die before any step. The result of one that did is `undefined`. */
  killable?: readonly number[] | undefined
  /** Runs beside the survivors after each death, with the dead thread's `threadId()`. It gets the state as `after` does. */
  recover?: ((state: State, threadId: number) => unknown) | undefined
}

/** What `linearizable` takes. */
export interface Linearizable<Subject> extends Pick<
  Model<Subject, unknown[]>,
  'setup' | 'after' | 'killable' | 'recover'
> {
  /** Makes a plain object with the methods that the calls use. A call that throws on it cannot happen in that state. */
  reference: () => object
  /** For each thread, the calls that it makes in turn. */
  threads: readonly (readonly ((subject: Subject) => unknown)[])[]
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
  /** True also switches threads inside the calls of the library's own locks, channels and `Arc`s. */
  internals?: boolean | undefined
  /** False lets a model end with blocks that are still allocated, as a structure that has items left does. */
  leaks?: boolean | undefined
  /** `'random'` samples the schedules of a model that is too large. It is never `complete`. */
  strategy?: 'exhaustive' | 'random' | undefined
  /** For `'random'`. The same seed gives the same schedules. The default is 0. */
  seed?: number | undefined
  /** The search stops, incomplete, after this many executions. The default is no limit, or 10,000 for `'random'`. */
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
  kind: 'error' | 'deadlock' | 'livelock' | 'race' | 'use-after-free' | 'leak' | 'nonlinearizable'
  /** What happened, in a few words. */
  message: string
  /** For people: a line for each access, with its thread, operation, values and source line. */
  trace: string
  /** The thread that took each step, and -1 - n for the death of thread n and the recovery from it. Pass it to `check` to see the same failure again. */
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
