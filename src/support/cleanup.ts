/** Runs `step` for every item, also for those added meanwhile, even if some throw. Then throws what they threw. */
export function forEachSurely<Item>(items: Iterable<Item>, step: (item: Item) => void): void {
  const errors: unknown[] = []
  for (const item of items) {
    try {
      step(item)
    } catch (error) {
      errors.push(error)
    }
  }
  if (errors.length === 1) throw errors[0]
  if (errors.length > 1) {
    throw Object.assign(new AggregateError(errors, 'Several destructors threw.'), { code: 'ERR_DESTRUCTORS' })
  }
}
