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

test('AtomicU32 alone takes at most 8.5 kB, minified and gzipped', async (t) => {
  const size = await sizeOf('{ AtomicU32 }')
  t.diagnostic(`${size} bytes, and the whole entry ${await sizeOf('*')}`)
  assert.ok(size <= 8500, `${size} bytes`)
})

test('a worker that revives an AtomicU32 takes at most 10.5 kB', async (t) => {
  const size = await sizeOf('{ AtomicU32, reviver }')
  t.diagnostic(`${size} bytes, and with a Mutex ${await sizeOf('{ AtomicU32, Mutex, reviver }')}`)
  assert.ok(size <= 10_500, `${size} bytes`)
})

test('errors name classes as they were before minifying', async () => {
  const code = await bundle(`export * from 'portable-atomics'`)
  const { AtomicU8Array, channel, Mutex, u8 } = await import(
    `data:text/javascript;base64,${Buffer.from(code).toString('base64')}`
  )
  const [guard, [sender]] = [new Mutex(u8).lock(), channel(u8, 1)]
  for (const held of [guard, sender]) held.release()
  assert.throws(() => guard.value, /This MutexGuard was released/)
  assert.throws(() => sender.send(1), /This Sender was released/)
  assert.throws(() => new AtomicU8Array(1)[0], /AtomicU8Array cannot be indexed/)
  assert.throws(() => +new Mutex(), /Mutex is not a number/)
})

test('an import that uses nothing leaves nothing', async () => {
  assert.equal((await bundle(`import {} from 'portable-atomics'`)).length, 0)
})
