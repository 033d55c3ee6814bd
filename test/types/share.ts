import {
  AtomicF64,
  AtomicU32,
  type Backend,
  capabilities,
  configure,
  type Parcel,
  revive,
  share,
} from 'portable-atomics'
import { typeOf } from './expect.js'

const stats = { hits: new AtomicU32(), byName: new Map([['slowest', new AtomicF64()]]) }
const parcel = share(stats)

typeOf(parcel).is<Parcel<typeof stats>>(true)
typeOf(revive(parcel)).is<{ hits: AtomicU32; byName: Map<string, AtomicF64> }>(true)
// @ts-expect-error only a parcel can be revived
revive(stats)

typeOf(capabilities().backend).is<Backend>(true)
configure({ criticalSection: { acquire: () => 1, release: (token: number) => token } })
// @ts-expect-error no such backend
configure({ backend: 'native' })
// @ts-expect-error a critical section must also be left
configure({ criticalSection: { acquire: () => 1 } })
