/** The ways in which an execution ends early. */

import type { Family } from '../observe/calls.js'
import type { Failure } from '../types.js'

export class Stop extends Error {
  constructor(
    readonly kind: Failure['kind'],
    message: string,
    /** Whether running the same schedule again should show it again. */
    readonly repeats = true,
  ) {
    super(message)
  }
}

/** The model could tell that the calls of a family are not whole. */
export class Revelation extends Error {
  constructor(readonly family: Family) {
    super(family)
  }
}
