import { ageArc } from '../harness/internals.js'
import { followsModel, refuse } from '../harness/model.js'

const FORMS = [
  ['An ordinary', {}],
  ['A recoverable', { recoverable: true }],
]
const HEAP_BYTES = 0x20000
const SIZES = [16, 32, 48, 64, 80, 96, 128, 160, 256]

const roundedUp = (bytes) => SIZES.find((size) => size >= bytes) ?? 512 * Math.ceil(bytes / 512)
const bytesAt = ({ memory }, address, length) => new Uint8Array(memory.buffer ?? memory, address, length)
const sum = (numbers) => numbers.reduce((total, number) => total + number, 0)
const someBlock = (blocks, { oneOf }) => oneOf(blocks.keys())

for (const [form, options] of FORMS) {
  followsModel({
    name: `${form} Heap`,
    make: ({ library }) => new library.Heap({ bytes: HEAP_BYTES, ...options }),
    start: () => new Map(),
    observe: (heap) => heap.stats(),
    expect: (blocks) => ({
      bytes: HEAP_BYTES,
      usedBytes: sum([...blocks.values()].map(roundedUp)),
      allocations: blocks.size,
    }),
    calls: {
      alloc: {
        weight: 6,
        args: (_, { below, pick }) => [1 + below(pick([40, 300, 2000]))],
        real(heap, { kept, id }, length) {
          const address = heap.alloc(length)
          const bytes = bytesAt(heap, address, length)
          const isZeroed = bytes.every((byte) => byte === 0)
          kept.set(id, bytes.fill(id + 1))
          return { isZeroed, misalignment: address % 16 }
        },
        model(blocks, { id }, length) {
          blocks.set(id, length)
          return { isZeroed: true, misalignment: 0 }
        },
      },
      allocTooMuch: { real: (heap) => heap.alloc(HEAP_BYTES + 1), model: () => refuse('ERR_OUT_OF_MEMORY') },
      // A block that overlapped another would have lost its filling.
      free: {
        weight: 5,
        args: someBlock,
        real(heap, { kept }, id) {
          const filling = [...new Set(kept.get(id))]
          heap.free(kept.get(id).byteOffset)
          return filling
        },
        model(blocks, _, id) {
          blocks.delete(id)
          return [id + 1]
        },
      },
      freeTwice: {
        args: someBlock,
        real(heap, { kept }, id) {
          heap.free(kept.get(id).byteOffset)
          heap.free(kept.get(id).byteOffset)
        },
        model(blocks, _, id) {
          blocks.delete(id)
          refuse('ERR_INVALID_ADDRESS')
        },
      },
      freeInside: {
        args: someBlock,
        real: (heap, { kept }, id) => heap.free(kept.get(id).byteOffset + 8),
        model: () => refuse('ERR_INVALID_ADDRESS'),
      },
    },
  })
}

/** Values with counts. A value is `{ id, next, strong, weak }`, and the handles are kept by the id of the call that made them. */
class Values {
  arcs = new Map()
  weaks = new Map()
  all = []
  dropped = []

  make(id, next) {
    const value = { id, next, strong: 1, weak: 0 }
    if (next) next.strong++
    this.all.push(value)
    return value
  }

  retain(id, value) {
    value.strong++
    this.arcs.set(id, value)
  }

  release(value) {
    value.strong--
    if (value.strong > 0) return
    this.dropped.push(value.id)
    if (value.next) this.release(value.next)
  }

  /** Ends a handle without touching its count. */
  take(id) {
    const value = this.arcs.get(id)
    this.arcs.delete(id)
    return value
  }

  /** The destructor does not run for data that is unwrapped, and its fields are handed over. */
  unwrap(id, value) {
    value.strong = 0
    if (value.next) this.arcs.set(id, value.next)
    return value.id
  }
}

const someArc = ({ arcs }, { oneOf }) => oneOf(arcs.keys())
const someWeak = ({ weaks }, { oneOf }) => oneOf(weaks.keys())
const isUnique = ({ strong, weak }) => strong === 1 && weak === 0

/**
 * A call on a kept handle, which `real` gets in place of the heap. What it passes to `keep` is kept under the call's id, and
 * `forget` is for a handle that it has consumed.
 */
const onHandle = (args, { real, ...rest }) => ({
  args,
  real: (_, { kept, id, ...context }, held) =>
    real(kept.get(held), {
      ...context,
      id,
      keep: (handle) => void (handle && kept.set(id, handle)),
      forget: () => kept.delete(held),
    }),
  ...rest,
})

function keepUnwrapped(data, keep) {
  keep(data?.next)
  return data?.id
}

function releaseKept(_, { kept }, id) {
  kept.get(id).release()
  kept.delete(id)
}

for (const [form, options] of FORMS) {
  const dropped = []
  followsModel({
    name: `${form} Heap with Arcs`,
    define({ Arc, lazy, struct, u32 }) {
      const fields = { id: u32, next: Arc.of(lazy(() => Link)) }
      const Link = struct(fields, { name: 'Link', drop: ({ id }) => dropped.push(id) })
      return { Link }
    },
    make({ library }) {
      dropped.length = 0
      return new library.Heap({ bytes: HEAP_BYTES, ...options })
    },
    start: () => new Values(),
    observe: (heap, { kept }) => ({
      allocations: heap.stats().allocations,
      dropped,
      counts: Object.fromEntries([...kept].map(([id, handle]) => [id, [handle.strongCount(), handle.weakCount()]])),
    }),
    expect: ({ all, arcs, weaks, dropped }) => ({
      allocations: all.filter(({ strong, weak }) => strong + weak > 0).length,
      dropped,
      counts: Object.fromEntries([...arcs, ...weaks].map(([id, { strong, weak }]) => [id, [strong, strong && weak]])),
    }),
    calls: {
      new: {
        weight: 3,
        args: ({ arcs }, { pick }) => [pick([undefined, pick(arcs.keys())])],
        real(heap, { library, layouts, kept, id, adopt, random }, owned) {
          const next = owned === undefined ? undefined : adopt(kept.get(owned))
          kept.set(id, ageArc(new library.Arc(layouts.Link, { id, next }, { heap }), random))
          next?.release()
        },
        model: (values, { id }, owned) => void values.arcs.set(id, values.make(id, values.arcs.get(owned))),
      },
      clone: onHandle(someArc, {
        real: (arc, { keep }) => keep(arc.clone()),
        model: (values, { id }, arc) => values.retain(id, values.arcs.get(arc)),
      }),
      share: onHandle(someArc, {
        real: (arc, { keep, adopt }) => keep(adopt(arc)),
        model: (values, { id }, arc) => values.retain(id, values.arcs.get(arc)),
      }),
      cloneField: onHandle(someArc, {
        real: (arc, { keep }) => keep(arc.value.next?.clone()),
        model(values, { id }, arc) {
          const { next } = values.arcs.get(arc)
          if (next) values.retain(id, next)
        },
      }),
      release: {
        weight: 7,
        args: someArc,
        real: releaseKept,
        model: (values, _, arc) => values.release(values.take(arc)),
      },
      downgrade: onHandle(someArc, {
        weight: 3,
        real: (arc, { keep, adopt }) => {
          const weak = arc.downgrade()
          keep(adopt(weak))
          weak.release()
        },
        model({ arcs, weaks }, { id }, arc) {
          arcs.get(arc).weak++
          weaks.set(id, arcs.get(arc))
        },
      }),
      upgrade: onHandle(someWeak, {
        real: (weak, { keep }) => keep(weak.upgrade()),
        model(values, { id }, weak) {
          const value = values.weaks.get(weak)
          if (value.strong > 0) values.retain(id, value)
        },
      }),
      releaseWeak: {
        weight: 3,
        args: someWeak,
        real: releaseKept,
        model({ weaks }, _, weak) {
          weaks.get(weak).weak--
          weaks.delete(weak)
        },
      },
      clearField: onHandle(someArc, {
        real(arc) {
          const view = arc.getMut()
          if (view) view.next = undefined
          return view?.id
        },
        model(values, _, arc) {
          const value = values.arcs.get(arc)
          if (!isUnique(value)) return undefined
          if (value.next) values.release(value.next)
          value.next = undefined
          return value.id
        },
      }),
      makeMut: onHandle(someArc, {
        weight: 2,
        real(arc, { id }) {
          arc.makeMut().id = id
        },
        model(values, { id }, arc) {
          const old = values.arcs.get(arc)
          values.arcs.set(arc, values.make(id, old.next))
          old.strong--
          // The only owner's value moves, with the count of its field.
          if (old.strong === 0 && old.next) old.next.strong--
        },
      }),
      tryUnwrap: onHandle(someArc, {
        real(arc, { keep, forget }) {
          const data = arc.tryUnwrap()
          if (data) forget()
          return keepUnwrapped(data, keep)
        },
        model: (values, { id }, arc) =>
          values.arcs.get(arc).strong === 1 ? values.unwrap(id, values.take(arc)) : undefined,
      }),
      intoInner: onHandle(someArc, {
        real(arc, { keep, forget }) {
          forget()
          return keepUnwrapped(arc.intoInner(), keep)
        },
        model(values, { id }, arc) {
          const value = values.take(arc)
          return value.strong === 1 ? values.unwrap(id, value) : values.release(value)
        },
      }),
    },
  })
}
