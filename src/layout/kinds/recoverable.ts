/** The containers that have a second form, which records its holders. */

import { checkFlag, checkOptions } from '../../support/arguments.js'
import type { Layout } from '../layout.js'
import { type ContainerLayout, containerOf, type ContainerSpec } from './container.js'

/** The option of what can be recovered from its holder's death. */
export interface RecoveryOptions {
  /** Records who holds it, so that `recoverThread` can give back what a dead thread had. At most 256 threads hold it at once. */
  recoverable?: boolean | undefined
}

type LayoutOf = (contents: Layout, options: RecoveryOptions | undefined) => ContainerLayout

/** Like `containerOf`. The recoverable form has `holders` more bytes of state. */
export function recoverableContainerOf(
  kind: string,
  holders: number,
  specFor: (contents: Layout, options: RecoveryOptions) => Omit<ContainerSpec, 'kind'>,
): LayoutOf {
  const ordinary = containerOf((contents) => ({ ...specFor(contents, { recoverable: false }), kind }))
  const recorded = containerOf((contents) => {
    const parameters = { recoverable: true }
    const spec = specFor(contents, parameters)
    return { ...spec, kind, header: spec.header + holders, recoverable: true, parameters }
  })
  return (contents, options) => {
    const recoverable = options !== undefined && checkOptions(options, ['recoverable'], kind).recoverable
    return (checkFlag(recoverable, kind, 'recoverable') ? recorded : ordinary)(contents)
  }
}
