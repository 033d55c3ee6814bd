// No false pass: shared memory and activity are followed, or the check fails with the reason.

import assert from 'node:assert/strict'
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { describe, test } from 'node:test'
import { fileURLToPath, pathToFileURL } from 'node:url'
import { races, refused } from './models/unfollowed.js'
import { modelsIn } from './support.js'

describe('a plain access is followed', { concurrency: 2 }, () => {
  for (const name of Object.keys(races)) {
    // With a schedule there is no second run for the trace.
    test(name, () =>
      modelsIn(`unfollowed.js?name=${name}`).fails('default', 'race', /Nothing orders/, { schedule: [] }),
    )
  }
  test('to just the bytes that it touches', () => modelsIn('unfollowed.js').passes('apart'))
  test('and so are the handles in instances', async () =>
    assert.deepEqual(await modelsIn('unfollowed.js').outcomes('instances'), ['2 2']))
})

describe('what cannot be followed is refused', { concurrency: 2 }, () => {
  for (const [name, [, reason]] of Object.entries(refused)) {
    test(name, () => modelsIn(`unfollowed.js?name=${name}`).fails('default', 'error', reason, { schedule: [] }))
  }
})

describe('the ring of ringbuf.js', () => {
  const published = import.meta.resolve('ringbuf.js')
  const modelOf = (url) => modelsIn(`ringbuf.js?source=${encodeURIComponent(url)}`)

  test('passes as it is', async () => {
    assert.deepEqual(await modelOf(published).outcomes('default'), ['', '1', '1,2', '1,2,3'])
  })

  test('fails once its index is published before its data', async (t) => {
    const folder = mkdtempSync(join(tmpdir(), 'portable-atomics-ring-'))
    t.after(() => rmSync(folder, { recursive: true }))
    const source = readFileSync(fileURLToPath(published), 'utf8')
    // In `push`, the first two copies and the store that follows them change places.
    const changed = source.replace(/((?:this\._copy\(.*\n\s*){2})((?:\/\/.*\s*)*Atomics\.store\([^;]*;)/, '$2\n$1')
    assert.notEqual(changed, source)
    writeFileSync(join(folder, 'ring.mjs'), changed)
    await modelOf(pathToFileURL(join(folder, 'ring.mjs')).href).fails('default', 'race', /plain write.*plain read/)
  })
})
