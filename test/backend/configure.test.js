import assert from 'node:assert/strict'
import { test } from 'node:test'
import { AtomicU32, share } from 'portable-atomics'
import { BACKENDS, freshLibrary, libraryOn, strictSection } from '../support/backends.js'
import { refuses } from '../support/errors.js'
import { methodsOf } from '../support/reference.js'
import { make, TYPES, valueOf } from '../support/types.js'

test('wasm is the default, and asking does not fix it', async () => {
  const { capabilities, configure } = await freshLibrary()
  const { backend, shared, canBlock, waitAsync, reason } = capabilities()
  assert.deepEqual([backend, shared, canBlock, waitAsync], ['wasm', true, true, true])
  assert.match(reason, /WebAssembly/)
  configure({ backend: 'atomics' })
  assert.equal(capabilities().backend, 'atomics')
})

test('capabilities reports each configured backend', async () => {
  for (const name of BACKENDS) {
    const { backend, shared, reason } = (await libraryOn(name)).capabilities()
    assert.deepEqual([backend, shared], [name, name !== 'local'])
    assert.match(reason, /configure/)
  }
})

test('throws after any first use', async () => {
  const uses = [
    (library) => new library.AtomicU8(),
    (library) => new library.AtomicU8Array(0),
    (library) => new library.ShardedCounter(),
    (library) => library.AtomicU8.view(new ArrayBuffer(1)),
    (library) => library.revive(share(new AtomicU32())),
  ]
  for (const use of uses) {
    const library = await freshLibrary()
    use(library)
    refuses(() => library.configure({ backend: 'atomics' }), 'ERR_CONFIGURATION', /before/)
    assert.equal(library.capabilities().backend, 'wasm')
  }
})

test('refuses contradictions and bad input, and is then as before', async () => {
  const { configure, capabilities } = await freshLibrary()
  const criticalSection = strictSection()
  for (const options of [
    { backend: 'critical-section' },
    { backend: 'local', requireShared: true },
    ...['wasm', 'atomics', 'local'].map((backend) => ({ backend, criticalSection })),
  ]) {
    refuses(() => configure(options), 'ERR_CONFIGURATION')
  }
  for (const options of [
    null,
    'wasm',
    { backend: 1 },
    { backed: 'wasm' },
    { requireShared: 'yes' },
    { criticalSection: null },
    { criticalSection: { acquire() {} } },
  ]) {
    refuses(() => configure(options), 'ERR_INVALID_TYPE')
  }
  assert.throws(() => configure({ backend: 'native' }), {
    name: 'RangeError',
    code: 'ERR_CONFIGURATION',
    message: /wasm, atomics/,
  })
  assert.equal(capabilities().backend, 'wasm')
  configure({ backend: 'local' })
  assert.equal(capabilities().backend, 'local')
})

test('calls add up, and a later one may not contradict an earlier', async () => {
  const { configure, capabilities } = await freshLibrary()
  configure({ requireShared: true })
  refuses(() => configure({ backend: 'local' }), 'ERR_CONFIGURATION')
  configure({ backend: 'atomics' })
  configure({ backend: 'atomics' })
  configure({})
  for (const options of [{ backend: 'wasm' }, { requireShared: false }, { criticalSection: strictSection() }]) {
    refuses(() => configure(options), 'ERR_CONFIGURATION')
  }
  assert.equal(capabilities().backend, 'atomics')
})

test('a critical section selects its backend, and surrounds every operation', async () => {
  const library = await freshLibrary()
  const section = strictSection()
  library.configure({ criticalSection: section })
  assert.equal(library.capabilities().backend, 'critical-section')
  for (const type of TYPES) {
    const one = valueOf(library, type, 1)
    const cell = make(library, type)
    const given = { value: one, operand: one, bit: 0, fn: () => one, maybeFn: () => one }
    for (const [name, { takes }] of methodsOf(type)) {
      const { entries } = section
      cell[name](...takes.map((kind) => given[kind]))
      assert.ok(section.entries > entries && !section.held, `${type.name}.${name}`)
    }
  }
})
