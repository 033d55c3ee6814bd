/** What the collections can hold, and how much. */

import { toType } from '../layout/kinds/resolve.js'
import type { Layout } from '../layout/layout.js'
import { inspectType } from '../message/codec.js'
import type { Destination } from '../message/encoder.js'
import { checkInteger } from '../support/arguments.js'
import { fail } from '../support/errors.js'

export function toValueType(like: unknown, owner: string): Layout {
  const type = toType(like, owner)
  if (inspectType(type, owner).references) {
    fail(
      'ERR_INVALID_LAYOUT',
      `${owner} copies its values, and so cannot hold an Arc or a Weak. Store the data itself.`,
      TypeError,
    )
  }
  return type
}

export const checkBytes = (bytes: unknown, least: number, most: number, owner: string): number =>
  checkInteger(bytes, least, most, owner, '{ bytes }')

export const destinationOf = (limit: number, owner: string): Destination => ({
  owner: 'A value',
  limit,
  advice: `Give the ${owner} more { bytes }.`,
})
