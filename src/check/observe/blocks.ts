/** Tells the scheduler which blocks of a heap a thread takes and frees, for `search/freed.ts`. */

import { Heap } from '../../index.js'
import type { Spot } from './calls.js'
import { interceptMember } from './members.js'
import type { Stepper } from './stepper.js'

function blockAt({ _allocator: allocator }: Heap, address: unknown): Spot | undefined {
  if (typeof address !== 'number' || !allocator.isBlock(address)) return undefined
  return { buffer: allocator.region.buffer, start: address, byteLength: allocator.sizeOf(address) }
}

export function watchBlocks(stepper: Stepper): void {
  interceptMember(Heap.prototype, '_allocate', (heap, _, run) => {
    let address: unknown
    stepper.tell('allocates', () => ({ buffer: heap._allocator.region.buffer, start: 0 }))
    try {
      address = run()
      return address
    } finally {
      stepper.tell(
        'allocated',
        () => blockAt(heap, address) ?? { buffer: heap._allocator.region.buffer, start: 0, byteLength: 0 },
      )
    }
  })
  // The second may call the first, and to hear it twice does no harm.
  for (const name of ['free', '_free'] as const) {
    interceptMember(Heap.prototype, name, (heap, [address], run) => {
      stepper.tell('frees', () => blockAt(heap, address))
      return run()
    })
  }
}
