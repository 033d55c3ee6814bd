/** The parts of the multithreading package that work without its worker pool, which Node 20 cannot load. */

import type * as Multithreading from 'multithreading'

const entry = import.meta.resolve('multithreading')

export const multithreading = {
  ...((await import(new URL('../lib/sync/mod.js', entry).href)) as Pick<typeof Multithreading, 'channel' | 'Mutex'>),
  ...((await import(new URL('../lib/shared.js', entry).href)) as {
    serialize(value: unknown): [envelope: unknown]
    deserialize(envelope: unknown): unknown
  }),
}
