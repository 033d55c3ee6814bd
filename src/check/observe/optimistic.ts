/** The collections read first and confirm afterwards, as `collections/store/reader.ts` explains. Such a read may race by design. */

import { SharedMap, u8 } from '../../index.js'
import { interceptMember, prototypeOf } from './members.js'
import type { Stepper } from './stepper.js'

export function excuseOptimisticReads(stepper: Stepper): void {
  const reader = prototypeOf(new SharedMap(u8, u8, { bytes: 8192 })._table.reader)
  for (const name of ['tryRead', 'tryFind', 'tryChain', 'tryPage'] as const) {
    interceptMember(reader, name, (_, __, run) => {
      const outer = stepper.optimistic
      stepper.optimistic = true
      try {
        return run()
      } finally {
        stepper.optimistic = outer
      }
    })
  }
}
