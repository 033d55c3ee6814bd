// Imported by each running sample. It writes to a file, so that a result counts in whichever thread it arises.

import { appendFileSync } from 'node:fs'
import { inspect, isDeepStrictEqual } from 'node:util'

export function record(id, expected, actual) {
  const wrong = isDeepStrictEqual(actual, expected) ? undefined : inspect(actual)
  appendFileSync(process.env.SAMPLE_RECORD, `${JSON.stringify({ id, wrong })}\n`)
  return actual
}
