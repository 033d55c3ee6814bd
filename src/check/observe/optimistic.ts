/** The collections read first and confirm afterwards, as `collections/raw/links.ts` explains. Such a read may race by design. */

import { SharedMap, u8 } from '../../index.js'
import { interceptMember, prototypeOf } from './members.js'
import type { Stepper } from './stepper.js'

export function excuseOptimisticReads(stepper: Stepper): void {
  const links = prototypeOf(new SharedMap(u8, u8, { bytes: 8192 })._table.trie.links)
  interceptMember(links, 'read', (_, __, run) => {
    stepper.optimistic = true
    try {
      return run()
    } finally {
      stepper.optimistic = false
    }
  })
}
