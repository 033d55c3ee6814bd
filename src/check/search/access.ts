/** One access to shared memory, or one other thing that a thread does which the scheduler must know. */

const MODIFICATIONS = ['store', 'exchange', 'compareExchange', 'add', 'sub', 'and', 'or', 'xor'] as const
export const OPERATIONS = ['load', ...MODIFICATIONS] as const
/**
 * Besides the methods of `Atomics`: `resume` returns from a wait, `turn` goes on with an async thread that has nothing left to
 * do, `spin` starts another round of a loop that waits, `kill` is a death, and `mark` stands for a call that took no step.
 */
const STEPS = [...OPERATIONS, 'wait', 'notify', 'resume', 'turn', 'spin', 'kill', 'mark'] as const
const PLAIN = ['read', 'write'] as const
/** What a thread says about the move that it has just made: see `move.ts`. */
const MOVE_HINTS = ['counts', 'observes', 'shut', 'needs', 'begins', 'returns'] as const
/** What it says about a block of a heap: see `freed.ts`. */
const BLOCK_HINTS = ['allocates', 'allocated', 'frees'] as const
export const KINDS: readonly Kind[] = [...STEPS, ...PLAIN, ...MOVE_HINTS, ...BLOCK_HINTS]

export type Modification = (typeof MODIFICATIONS)[number]
export type Hint = (typeof MOVE_HINTS)[number]
export type BlockHint = (typeof BLOCK_HINTS)[number]
export type Kind = (typeof STEPS)[number] | (typeof PLAIN)[number] | Hint | BlockHint

export interface Extent {
  /** The scheduler's number for the buffer, or 0 for none that it knows. */
  readonly memory: number
  readonly start: number
  readonly end: number
}

export interface Access extends Extent {
  readonly kind: Kind
  /** A digest of the operands. For `notify` it is the count, and for `resume` and `turn` a `Patience`. */
  readonly operand: number
  /** Once it has run: what it did. */
  readonly effect: Effect
  /** It is a further step of one whole call, so no other thread comes before it. */
  readonly joined?: boolean
  /** It is part of a call that commutes with its like. */
  readonly commuting?: boolean
  /** It is part of a read that is thrown away if it has raced. */
  readonly optimistic?: boolean
  /** Names an async wait within its thread. For `turn`, the one that would time out. */
  readonly ticket?: number
}

export const NOWHERE: Extent = { memory: 0, start: 0, end: 0 }

/** How long a thread waits: until it is woken, until a timeout, or not at all. */
export const Patience = { ENDLESS: 0, TIMED: 1, NONE: 2 } as const

export const UNCHANGED = 0
/** It wrote the value that was there. */
export const REWROTE = 1
export const CHANGED = 2
/** For `wait`. */
export const SLEPT = 3
export type Effect = typeof UNCHANGED | typeof REWROTE | typeof CHANGED | typeof SLEPT

export const isHint = (kind: Kind): kind is Hint => (MOVE_HINTS as readonly Kind[]).includes(kind)
export const isBlockHint = (kind: Kind): kind is BlockHint => (BLOCK_HINTS as readonly Kind[]).includes(kind)
export const isPlain = ({ kind }: Access): boolean => kind === 'read' || kind === 'write'
export const writes = ({ kind, effect }: Access): boolean =>
  kind === 'write' || effect === REWROTE || effect === CHANGED
export const overlap = (a: Extent, b: Extent): boolean => a.memory === b.memory && a.start < b.end && b.start < a.end
/** One number for the place where an extent starts. */
export const wordOf = ({ memory, start }: Extent): number => memory * 2 ** 33 + start
