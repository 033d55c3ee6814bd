import assert from 'node:assert/strict'
import { copyFileSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { describe, test } from 'node:test'
import { pathToFileURL } from 'node:url'
import { inspect } from 'node:util'
import fc from 'fast-check'
import { Arc, AtomicU8, Heap, revive, share, u32 } from 'portable-atomics'
import { bytesOf, everyBackend, libraryOn } from '../support/backends.js'
import { refuses } from '../support/errors.js'
import { runFixture } from '../support/fixture.js'

const MIB = 1 << 20

function fillUp(heap, bytes) {
  const addresses = []
  refuses(() => {
    for (;;) addresses.push(heap.alloc(bytes))
  }, 'ERR_OUT_OF_MEMORY')
  return addresses
}

const size = fc.oneof(fc.nat(300), fc.nat(300), fc.nat(3000), fc.nat(60_000))
const step = fc.oneof(
  { weight: 4, arbitrary: fc.record({ bytes: size, power: fc.oneof(fc.constant(4), fc.nat(9), fc.nat(16)) }) },
  { weight: 3, arbitrary: fc.record({ free: fc.nat() }) },
  { weight: 1, arbitrary: fc.record({ stray: fc.nat(), by: fc.constantFrom(0, 1, 8, 16, 32, 512, -16, -512) }) },
)

/** Runs the steps on a heap and on a list of what it should hold. Each block is filled with a mark of its own. */
function runModel(heap, steps) {
  const live = []
  const everGiven = [0]
  const free = ({ address, bytes, mark }) => {
    assert.ok(Buffer.alloc(bytes, mark).equals(bytesOf(heap.memory, address, bytes)), 'a live block was overwritten')
    heap.free(address)
  }
  for (const [index, { bytes, power, ...other }] of steps.entries()) {
    if (bytes !== undefined) {
      let address
      try {
        address = heap.alloc(bytes, 2 ** power)
      } catch (error) {
        assert.equal(error.code, 'ERR_OUT_OF_MEMORY')
        // Blocks take whole pages of 512 bytes, so a gap this wide would have served.
        const blocks = heap.liveAllocations()
        const gaps = blocks.slice(1).map((next, at) => next.address - blocks[at].address - blocks[at].byteLength)
        assert.ok(blocks.length > 0 && Math.max(...gaps) < bytes + 2 ** power + 3 * 512, 'there was room')
        continue
      }
      assert.equal(address % Math.max(16, 2 ** power), 0)
      assert.ok(Buffer.alloc(bytes).equals(bytesOf(heap.memory, address, bytes)), 'a new block is not zero')
      const mark = (index % 255) + 1
      bytesOf(heap.memory, address, bytes).fill(mark)
      live.push({ address, bytes, mark })
      everGiven.push(address)
    } else if (other.stray !== undefined) {
      const address = everGiven[other.stray % everGiven.length] + other.by
      if (!live.some((block) => block.address === address)) refuses(() => heap.free(address), 'ERR_INVALID_ADDRESS')
    } else if (live.length > 0) free(live.splice(other.free % live.length, 1)[0])

    const listed = heap.liveAllocations()
    live.sort((a, b) => a.address - b.address)
    assert.equal(listed.length, live.length)
    listed.forEach(({ address, byteLength }, at) => {
      assert.ok(address === live[at].address && byteLength >= live[at].bytes && byteLength <= live[at].bytes + 512)
      assert.ok(address + byteLength <= (listed[at + 1]?.address ?? Infinity), 'two blocks overlap')
    })
    const { usedBytes, allocations } = heap.stats()
    assert.equal(allocations, live.length)
    assert.equal(
      usedBytes,
      listed.reduce((sum, { byteLength }) => sum + byteLength, 0),
    )
  }
  live.forEach(free)
  const { bytes, ...used } = heap.stats()
  assert.deepEqual(used, { usedBytes: 0, allocations: 0 })
  assert.ok(Buffer.alloc(bytes).equals(bytesOf(heap.memory, heap.alloc(bytes), bytes)), 'the whole heap is not zero')
}

for (const [backend, { Heap }] of await everyBackend()) {
  describe(`a heap on ${backend}`, () => {
    test('agrees with a model: no overlap, zeroed, aligned, counted, and whole again at the end', () => {
      const steps = fc.array(step, { maxLength: 250, size: 'max' })
      const property = fc.property(fc.integer({ min: 70_000, max: 400_000 }), steps, (bytes, list) =>
        runModel(new Heap({ bytes }), list),
      )
      fc.assert(property, { seed: 20_261_221, numRuns: backend === 'wasm' ? 150 : 30 })
    })

    test('memory freed in one size serves every other', () => {
      const heap = new Heap({ bytes: MIB / 4 })
      for (const bytes of [1, 5000, 48, 257, 256, 100, 70_000, 16]) {
        const addresses = fillUp(heap, bytes)
        assert.ok(heap.stats().usedBytes > 0.75 * (MIB / 4), `${bytes}-byte blocks found too little room`)
        for (const half of [1, 0]) addresses.forEach((address, index) => index % 2 === half && heap.free(address))
        heap.free(heap.alloc(Math.ceil(0.9 * (MIB / 4))))
      }
    })

    test('a full heap says what was asked for, what is free and the way out, and goes on working', () => {
      const heap = new Heap({ bytes: 8192 })
      const kept = heap.alloc(4096)
      bytesOf(heap.memory, kept, 4096).fill(7)
      const before = heap.liveAllocations()
      for (const bytes of [5000, 2 ** 31, 2 ** 32 - 1, 2 ** 32, Number.MAX_SAFE_INTEGER]) {
        const message = new RegExp(`${bytes} bytes: 4096 of its 8192 are free\\. Release .*new Heap\\({ bytes }\\)`)
        refuses(() => heap.alloc(bytes), 'ERR_OUT_OF_MEMORY', message)
      }
      assert.deepEqual(heap.liveAllocations(), before)
      const rest = fillUp(heap, 512)
      assert.equal(rest.length, 8)
      for (const index of [0, 2]) heap.free(rest[index])
      refuses(() => heap.alloc(1024), 'ERR_OUT_OF_MEMORY', /not in one piece/)
      heap.free(rest[1])
      assert.equal(heap.alloc(1536), rest[0])
      assert.deepEqual(new Set(bytesOf(heap.memory, kept, 4096)), new Set([7]))
    })

    test('a double or foreign free is refused and changes nothing', () => {
      const heap = new Heap({ bytes: MIB })
      const other = new Heap({ bytes: MIB })
      other.alloc(MIB / 2)
      for (const bytes of [0, 48, 256, 2000]) {
        const [freed, kept] = [heap.alloc(bytes), heap.alloc(bytes)]
        heap.free(freed)
        const before = heap.liveAllocations()
        const strays = [freed, other.alloc(bytes), kept + 8, kept + 0.5, kept + 2 ** 32, -kept, 0, 64, NaN, Infinity]
        for (const address of bytes > 512 ? [...strays, kept + 512] : strays) {
          refuses(() => heap.free(address), 'ERR_INVALID_ADDRESS', /once, in its own heap/)
        }
        assert.deepEqual(heap.liveAllocations(), before)
      }
    })
  })
}

test('bad arguments are refused', () => {
  const heap = new Heap({ bytes: MIB })
  for (const options of [MIB, null, { size: 1 }, { bytes: '1' }, { debug: 1 }]) {
    refuses(() => new Heap(options), 'ERR_INVALID_TYPE')
  }
  for (const bytes of [0, -1, 1.5, NaN, 3 * 2 ** 30 + 1]) refuses(() => new Heap({ bytes }), 'ERR_OUT_OF_RANGE')
  for (const bytes of [undefined, '8', 8n, null]) refuses(() => heap.alloc(bytes), 'ERR_INVALID_TYPE')
  for (const bytes of [-1, 1.5, NaN, Infinity]) refuses(() => heap.alloc(bytes), 'ERR_OUT_OF_RANGE')
  for (const alignment of [0, 3, 48, -16, 0.5, 2 ** 17]) refuses(() => heap.alloc(8, alignment), 'ERR_OUT_OF_RANGE')
  refuses(() => heap.alloc(8, '16'), 'ERR_INVALID_TYPE')
  for (const address of [undefined, '65536', 65536n]) refuses(() => heap.free(address), 'ERR_INVALID_TYPE')
  assert.equal(inspect(heap), 'Heap { bytes: 1048576, usedBytes: 0, allocations: 0 }')
})

test('addresses above 2 GiB work', () => {
  const heap = new Heap({ bytes: 3 * 2 ** 30 })
  // Small blocks take the lowest room that there is, so leave them none below.
  const top = heap.alloc(2 ** 29)
  heap.alloc(2.5 * 2 ** 30)
  heap.free(top)
  const address = heap.alloc(1)
  assert.ok(address > 2 ** 31)
  AtomicU8.view(heap.memory, address).store(9)
  assert.equal(bytesOf(heap.memory, address, 1)[0], 9)
  heap.free(address)
  const inner = new Arc(u32, 5, { heap })
  const outer = revive(share(Arc.fromRaw(Arc.of(u32), new Arc(Arc.of(u32), inner, { heap }).intoRaw(), { heap })))
  assert.deepEqual([outer.value.value, outer.value.asPtr(), inner.strongCount()], [5, inner.asPtr(), 2])
})

test('a heap crosses through share alone, and a thread has one handle on it', async () => {
  const heap = new Heap({ bytes: MIB })
  assert.equal(revive(structuredClone(share(heap))), heap)
  assert.throws(() => structuredClone(heap), /share\(\)/)
  assert.equal(Heap.default, Heap.default)
  const local = await libraryOn('local')
  refuses(() => local.share(new local.Heap({ bytes: MIB })), 'ERR_NOT_SHARED')
})

for (const backend of ['wasm', 'atomics', 'local']) {
  test(`on ${backend}, only the pages that were touched are resident`, () => {
    const grown = runFixture(new URL('./fixtures/resident-heap.js', import.meta.url), { args: [backend] })
    assert.ok(grown.untouched < 32 * MIB, `an untouched heap of 1 GiB took ${grown.untouched} bytes`)
    assert.ok(grown.allocated < 32 * MIB, `an untouched block of 512 MiB took ${grown.allocated} bytes`)
    assert.ok(grown.written > 60 * MIB, `writing 64 MiB took only ${grown.written} bytes, so the measure is blind`)
  })
}

describe('a debug heap', () => {
  test('lists live allocations with where they were made', () => {
    const heap = new Heap({ bytes: MIB, debug: true })
    const makeRaw = () => heap.alloc(100)
    const makeArc = () => new Arc(u32, 1, { heap })
    heap.free(heap.alloc(100))
    const [address, arc] = [makeRaw(), makeArc()]
    const [first, second, ...others] = heap.liveAllocations()
    assert.deepEqual([first.address, first.byteLength, second.address + 16, others], [address, 128, arc.asPtr(), []])
    assert.match(first.origin, /makeRaw .*heap\.test\.js:\d+/)
    assert.match(second.origin, /makeArc .*heap\.test\.js:\d+/)
    assert.equal(Error.stackTraceLimit, 10)
  })

  test('is the only kind that records origins', () => {
    const heap = new Heap({ bytes: MIB })
    const address = heap.alloc(16)
    assert.deepEqual(heap.liveAllocations(), [{ address, byteLength: 16, origin: undefined }])
  })

  test('leaves out the frames of the installed package, but not those of a program bundled with it', async (t) => {
    const folder = mkdtempSync(join(tmpdir(), 'origins-'))
    t.after(() => rmSync(folder, { recursive: true }))
    writeFileSync(join(folder, 'package.json'), '{ "type": "module" }')
    const [installed, bundled] = ['portable-atomics', 'program'].map((name) => {
      mkdirSync(join(folder, name, 'dist'), { recursive: true })
      return join(folder, name, 'dist', 'index.js')
    })
    copyFileSync(new URL(import.meta.resolve('portable-atomics')), installed)
    writeFileSync(bundled, `${readFileSync(installed)}\nexport const leak = (heap) => heap.alloc(1)`)

    const heap = new (await import(pathToFileURL(installed))).Heap({ bytes: MIB, debug: true })
    heap.alloc(1)
    assert.match(heap.liveAllocations()[0].origin, /^at .*heap\.test\.js/)

    const program = await import(pathToFileURL(bundled))
    const own = new program.Heap({ bytes: MIB, debug: true })
    program.leak(own)
    assert.match(own.liveAllocations()[0].origin, /leak .*program/)
  })
})
