/** Cleaning up must finish even if a step throws. */

export function throwAll(errors: readonly unknown[]): void {
  if (errors.length === 1) throw errors[0]
  if (errors.length > 1) {
    throw Object.assign(new AggregateError(errors, 'Several destructors threw.'), { code: 'ERR_DESTRUCTORS' })
  }
}

/** Runs `step` for every item, and only then throws what it threw. */
export function forEachSurely<Item>(items: Iterable<Item>, step: (item: Item) => void): void {
  const errors: unknown[] = []
  for (const item of items) {
    try {
      step(item)
    } catch (error) {
      errors.push(error)
    }
  }
  throwAll(errors)
}

export const runSurely = (steps: Iterable<() => unknown>): void => forEachSurely(steps, (step) => void step())
