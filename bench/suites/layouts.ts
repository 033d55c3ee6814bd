import { array, AtomicRefCell, AtomicU32, f32, i8, i64, Radon, struct, u32 } from 'portable-atomics'
import { compare, heading } from '../support/compare.js'
import { addTwice } from '../support/baselines.js'
import { useEveryType, useManyLayouts } from '../support/warm.js'

useEveryType()
useManyLayouts()
for (const cell of [Radon.of(i8), Radon.of(i64), Radon.of(u32)]) for (let i = 0; i < 2000; i++) cell.fetchAdd(1)
heading('Layouts and cells')

const Particle = struct({ id: u32, x: f32, hits: AtomicU32 })
const particle = Particle.create()
const data = new DataView(new SharedArrayBuffer(12 * 1024))
await compare({
  name: 'struct field, read and write',
  target: 3,
  ours(count) {
    for (let i = 0; i < count; i++) particle.id = (particle.id + i) & 0xffff
  },
  baseline(count) {
    for (let i = 0; i < count; i++) data.setUint32(0, (data.getUint32(0, true) + i) & 0xffff, true)
  },
})

await compare({
  name: 'struct field, read',
  target: 3,
  ours(count) {
    let sum = 0
    for (let i = 0; i < count; i++) sum ^= particle.id
    return sum
  },
  baseline(count) {
    let sum = 0
    for (let i = 0; i < count; i++) sum ^= data.getUint32(0, true)
    return sum
  },
})

const particles = array(Particle, 1024).create()
await compare({
  name: 'field of each struct in an array',
  ours(count) {
    let sum = 0
    for (let i = 0; i < count; i++) sum += particles.get(i & 1023).x
    return sum
  },
  baseline(count) {
    let sum = 0
    for (let i = 0; i < count; i++) sum += data.getFloat32(12 * (i & 1023) + 4, true)
    return sum
  },
})

const hits = AtomicU32.view(particle.hits.memory, particle.hits.byteOffset)
await compare({
  name: 'atomic field, against the standalone atomic',
  target: 1.1,
  ours(count) {
    let sum = 0
    for (let i = 0; i < count; i++) sum ^= particle.hits.fetchAdd(1)
    return sum
  },
  baseline(count) {
    let sum = 0
    for (let i = 0; i < count; i++) sum ^= hits.fetchAdd(1)
    return sum
  },
})

const cell = new AtomicRefCell(Particle)
await compare({
  name: 'borrow and release, against two Atomics.add',
  target: 2.5,
  ours(count) {
    for (let i = 0; i < count; i++) cell.borrow().release()
  },
  baseline: addTwice,
})
await compare({
  name: 'borrowMut, write a field and release',
  ours(count) {
    for (let i = 0; i < count; i++) {
      const guard = cell.borrowMut()
      guard.value.id = i
      guard.release()
    }
  },
  baseline: addTwice,
})

const radon = Radon.of(u32)
const object = { field: 0 }
await compare({
  name: 'Radon.fetchAdd, against object.field++',
  target: 2,
  ours(count) {
    radon.store(0)
    let sum = 0
    for (let i = 0; i < count; i++) sum ^= radon.fetchAdd(1)
    return sum
  },
  baseline(count) {
    object.field = 0
    let sum = 0
    for (let i = 0; i < count; i++) sum ^= object.field++
    return sum
  },
})

const [Many, Few] = [array(Particle, 1_000_000), array(Particle, 10)]
const buffer = new SharedArrayBuffer(Many.byteLength)
const kept = new Array<unknown>(64)
await compare({
  name: 'view of a million structs, against one of ten',
  target: 1.2,
  ours(count) {
    for (let i = 0; i < count; i++) kept[i & 63] = Many.view(buffer)
  },
  baseline(count) {
    for (let i = 0; i < count; i++) kept[i & 63] = Few.view(buffer)
  },
})
