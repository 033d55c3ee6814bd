import assert from 'node:assert/strict'
import { test } from 'node:test'
import { gzipSync } from 'node:zlib'
import { build } from 'esbuild'

async function bundle(contents) {
  const options = { bundle: true, minify: true, format: 'esm', write: false }
  const { outputFiles } = await build({ ...options, stdin: { contents, resolveDir: import.meta.dirname } })
  return outputFiles[0].contents
}

for (const [names, limit] of [
  ['{ AtomicU32 }', 6000],
  ['*', 52_500],
]) {
  test(`${names} takes at most ${limit} bytes, minified and gzipped`, async (t) => {
    const { length } = gzipSync(await bundle(`export ${names} from 'portable-atomics'`), { level: 9 })
    t.diagnostic(`${length} bytes`)
    assert.ok(length <= limit, `${length} bytes`)
  })
}

test('an import that uses nothing leaves nothing', async () => {
  assert.equal((await bundle(`import {} from 'portable-atomics'`)).length, 0)
})
