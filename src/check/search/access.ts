/** One access to shared memory, or one other thing that a thread does which the scheduler must know. */

/**
 * The methods of `Atomics` come first. `resume` is the return from a wait, and `spin` starts another round of a loop that
 * waits. The last two are plain accesses.
 */
export const KINDS = [
  ...['load', 'store', 'exchange', 'compareExchange', 'add', 'sub', 'and', 'or', 'xor', 'wait', 'notify'],
  ...['resume', 'spin', 'read', 'write'],
] as readonly string[] as readonly Kind[]

export type Modification = 'store' | 'exchange' | 'compareExchange' | 'add' | 'sub' | 'and' | 'or' | 'xor'
export type Kind = 'load' | Modification | 'wait' | 'notify' | 'resume' | 'spin' | 'read' | 'write'

export interface Extent {
  /** The scheduler's number for the buffer, or 0 for none that it knows. */
  readonly memory: number
  readonly start: number
  readonly end: number
}

export interface Access extends Extent {
  readonly kind: Kind
  /** A digest of the operands. For `notify` it is the count, and for `resume` whether the wait has a timeout. */
  readonly operand: number
  /** Once it has run: what it did. */
  readonly effect: Effect
}

export const UNCHANGED = 0
/** It wrote the value that was there. */
export const REWROTE = 1
export const CHANGED = 2
/** For `wait`. */
export const SLEPT = 3
export type Effect = typeof UNCHANGED | typeof REWROTE | typeof CHANGED | typeof SLEPT

export const isPlain = ({ kind }: Access): boolean => kind === 'read' || kind === 'write'
export const writes = ({ kind, effect }: Access): boolean =>
  kind === 'write' || effect === REWROTE || effect === CHANGED
export const overlap = (a: Extent, b: Extent): boolean => a.memory === b.memory && a.start < b.end && b.start < a.end
