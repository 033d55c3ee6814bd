import assert from 'node:assert/strict'
import { test } from 'node:test'
import { gzipSync } from 'node:zlib'
import { build } from 'esbuild'

async function bundle(contents) {
  const options = { bundle: true, minify: true, format: 'esm', write: false }
  const { outputFiles } = await build({ ...options, stdin: { contents, resolveDir: import.meta.dirname } })
  return outputFiles[0].contents
}

const sizeOf = async (names) => gzipSync(await bundle(`export ${names} from 'portable-atomics'`), { level: 9 }).length

test('AtomicU32 alone takes at most 8 kB, minified and gzipped', async (t) => {
  const size = await sizeOf('{ AtomicU32 }')
  t.diagnostic(`${size} bytes, and the whole entry ${await sizeOf('*')}`)
  assert.ok(size <= 8000, `${size} bytes`)
})

test('an import that uses nothing leaves nothing', async () => {
  assert.equal((await bundle(`import {} from 'portable-atomics'`)).length, 0)
})
