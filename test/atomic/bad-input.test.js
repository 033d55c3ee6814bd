import assert from 'node:assert/strict'
import { describe, test } from 'node:test'
import * as library from 'portable-atomics'
import { bytesOf, everyBackend, memoryFor } from '../support/backends.js'
import { elementOf } from '../support/conformance.js'
import { refuses } from '../support/errors.js'
import { methodsOf } from '../support/reference.js'
import { make, TYPES, TYPES_WITH_ARRAYS, valueOf } from '../support/types.js'

const ALLOWED = {
  any: ['Relaxed', 'Acquire', 'Release', 'AcqRel', 'SeqCst'],
  load: ['Relaxed', 'Acquire', 'SeqCst'],
  store: ['Relaxed', 'Release', 'SeqCst'],
}
const NOT_ORDERINGS = ['seqcst', 0, null]
const NEVER_RIGHT = [null, '1', Symbol('1'), { valueOf: () => assert.fail('the argument was coerced') }]
const NOT_WHOLE = [0.5, NaN, Infinity]

const coded = (code, values) => values.map((value) => [value, code])
const wrongTypes = (...values) => coded('ERR_INVALID_TYPE', [...NEVER_RIGHT, ...values])
const outOfRange = (...values) => coded('ERR_OUT_OF_RANGE', values)

/** `[argument, code]` for what a parameter must refuse, apart from undefined. */
function badArguments(type, takes) {
  const { kind, width, min, max } = type
  if (takes === 'bit') return [...wrongTypes(true), ...outOfRange(...NOT_WHOLE)]
  if (takes === 'fn' || takes === 'maybeFn') {
    const results = [...badArguments(type, 'value'), ...(takes === 'fn' ? [[undefined, 'ERR_INVALID_TYPE']] : [])]
    return [...wrongTypes(1), ...results.map(([value, code]) => [() => value, code])]
  }
  if (kind === 'bool') return wrongTypes(0, 1, 1n)
  if (kind === 'float') return wrongTypes(true, 1n, ...(width === 128 ? [1, { bits: 1n }] : []))
  const outside = takes === 'value' ? [min - 1n, max + 1n] : []
  if (width <= 32) return [...wrongTypes(true, 1n), ...outOfRange(...NOT_WHOLE, ...outside.map(Number))]
  return [...wrongTypes(true), ...outOfRange(...NOT_WHOLE, 2 ** 53, ...outside)]
}

/** Arguments that would change a cell holding 1. */
function goodArguments(library, type, takes) {
  const [one, two] = [1, 2].map((n) => valueOf(library, type, n))
  if (takes.length === 2) return [one, two]
  return takes.map((kind) => (kind === 'bit' ? 0 : kind === 'fn' || kind === 'maybeFn' ? () => two : two))
}

// Arguments are checked above the backends, so the kernel and one port written in JavaScript stand for all four.
for (const [backend, library] of (await everyBackend()).slice(0, 2)) {
  describe(`bad input on ${backend}`, () => {
    for (const type of TYPES) {
      test(type.name, () => {
        const memory = memoryFor(backend)
        const scalar = library[type.name].view(memory, type.byteLength)
        const array = library[`${type.name}Array`]?.view(memory, 0, 2)
        const bytes = bytesOf(memory, 0, 3 * type.byteLength)

        for (const [name, { takes, orders }] of methodsOf(type)) {
          const good = goodArguments(library, type, takes)
          const accepted = []
          const refused = takes.flatMap((kind, position) =>
            [...badArguments(type, kind), [undefined, 'ERR_INVALID_TYPE']].map(([bad, code]) => [
              good.with(position, bad),
              code,
            ]),
          )
          orders.forEach((kind, position) => {
            for (const order of [...ALLOWED.any, ...NOT_ORDERINGS]) {
              const args = [...good, ...orders.map(() => undefined).with(position, order)]
              if (ALLOWED[kind].includes(order)) accepted.push(args)
              else refused.push([args, 'ERR_INVALID_ORDERING'])
            }
          })

          for (const cell of array ? [scalar, elementOf(array, 1)] : [scalar]) {
            const outcome = (args) => {
              scalar.store(valueOf(library, type, 1))
              return [cell[name](...args), scalar.load()]
            }
            for (const args of accepted) assert.deepEqual(outcome(args), outcome(good))
            scalar.store(valueOf(library, type, 1))
            const before = bytes.slice()
            for (const [args, code] of refused) refuses(() => cell[name](...args), code)
            assert.deepEqual(bytes, before, `${name} changed memory`)
          }

          if (!array) continue
          const before = bytes.slice()
          for (const index of [-1, 2, 0.5, NaN, 2 ** 32])
            refuses(() => array[name](index, ...good), 'ERR_OUT_OF_BOUNDS')
          for (const index of ['0', 0n, undefined]) refuses(() => array[name](index, ...good), 'ERR_INVALID_TYPE')
          assert.deepEqual(bytes, before, `${name} changed memory`)
        }
      })
    }
  })
}

test('constructors refuse what store refuses, and name the type', () => {
  for (const type of TYPES) {
    for (const [value, code] of badArguments(type, 'value'))
      refuses(() => make(library, type, value), code, new RegExp(type.name))
  }
})

test('arrays refuse a bad length, option, element index or fill', () => {
  for (const type of TYPES_WITH_ARRAYS) {
    const Class = library[`${type.name}Array`]
    for (const [length, code] of [...wrongTypes(undefined, 1n, [1]), ...outOfRange(-1, 2 ** 32, ...NOT_WHOLE)]) {
      refuses(() => new Class(length), code)
    }
    for (const options of [null, true, { padded: 1 }, { paded: true }])
      refuses(() => new Class(1, options), 'ERR_INVALID_TYPE')

    const array = new Class(2)
    const one = valueOf(library, type, 1)
    for (const index of [-1, 2, 0.5]) refuses(() => array.at(index), 'ERR_OUT_OF_BOUNDS')
    for (const [value, code] of badArguments(type, 'value')) refuses(() => array.fill(value), code)
    for (const range of [[-1], [3], [0.5], [0, 3], [2, 1]])
      refuses(() => array.fill(one, ...range), 'ERR_OUT_OF_BOUNDS')
    assert.deepEqual(array.toArray(), new Class(2).toArray())
  }
})

test('a pointer refuses a pointee without a whole byteLength', () => {
  for (const pointee of [8, null, {}, { byteLength: '4' }])
    refuses(() => new library.AtomicPtr(pointee), 'ERR_INVALID_TYPE')
  for (const byteLength of [-1, 1.5, NaN]) refuses(() => new library.AtomicPtr({ byteLength }), 'ERR_OUT_OF_RANGE')
})

test('messages give the way out', () => {
  refuses(() => new library.AtomicU32(1 << 31), 'ERR_OUT_OF_RANGE', /-2147483648 \(0 to 4294967295\).*>>> 0/)
  refuses(() => new library.AtomicU64(2 ** 53), 'ERR_OUT_OF_RANGE', /pass a bigint/)
  refuses(() => new library.AtomicF128(1), 'ERR_INVALID_TYPE', /Float128\.fromNumber/)
  refuses(() => new library.AtomicU8().load('Release'), 'ERR_INVALID_ORDERING', /SeqCst, Relaxed, Acquire/)
})

test('Ordering names the five orderings, and fences take all but Relaxed', () => {
  assert.deepEqual(library.Ordering, Object.fromEntries(ALLOWED.any.map((name) => [name, name])))
  assert.ok(Object.isFrozen(library.Ordering))
  for (const fence of [library.fence, library.compilerFence]) {
    for (const order of [undefined, 'Acquire', 'Release', 'AcqRel', 'SeqCst']) assert.doesNotThrow(() => fence(order))
    for (const order of ['Relaxed', ...NOT_ORDERINGS]) refuses(() => fence(order), 'ERR_INVALID_ORDERING')
  }
})
