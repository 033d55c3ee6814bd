/** A vector clock: for each thread, how much of it is known to have happened before. */
export type Clock = number[]

export function joinInto(clock: Clock, other: readonly number[]): void {
  for (let thread = 0; thread < other.length; thread++) clock[thread] = Math.max(clock[thread] ?? 0, other[thread] ?? 0)
}
