import assert from 'node:assert/strict'
import { spawnSync } from 'node:child_process'
import { createHash } from 'node:crypto'
import { chmodSync, cpSync, mkdirSync, mkdtempSync, readdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname, join } from 'node:path'
import { after, test } from 'node:test'
import { fileURLToPath } from 'node:url'

const ROOT = fileURLToPath(new URL('../..', import.meta.url))
const MAIN = 'build/examples/fingerprint/main.js'

const folder = mkdtempSync(join(tmpdir(), 'fingerprint-'))
after(() => rmSync(folder, { recursive: true, force: true }))

function tree(name, files) {
  const root = join(folder, name)
  mkdirSync(root)
  for (const [path, contents] of Object.entries(files)) {
    mkdirSync(dirname(join(root, path)), { recursive: true })
    writeFileSync(join(root, path), contents)
  }
  return root
}

function run(args, { preload, project = ROOT, cwd = folder, env } = {}) {
  const flags = preload ? ['--import', `data:text/javascript,${encodeURIComponent(preload)}`] : []
  const options = { cwd, env: { ...process.env, ...env }, encoding: 'utf8', timeout: 60_000 }
  return spawnSync(process.execPath, [...flags, join(project, MAIN), ...args], options)
}

function assertTotals({ status, stdout, stderr }, contents) {
  const digests = contents.map((bytes) => createHash('sha256').update(bytes).digest())
  const sum = digests.reduce((total, bytes) => total + (bytes.readBigUInt64BE(0) << 64n) + bytes.readBigUInt64BE(8), 0n)
  assert.equal(stderr, '')
  assert.equal(status, 0)
  assert.deepEqual(stdout.match(/^(files|bytes|fingerprint): .*/gm), [
    `files: ${contents.length}`,
    `bytes: ${contents.reduce((total, bytes) => total + Buffer.byteLength(bytes), 0)}`,
    `fingerprint: ${(sum % 2n ** 128n).toString(16).padStart(32, '0')}`,
  ])
}

function assertFails({ status, stdout, stderr }, message) {
  assert.equal(stderr, `${message}\n`)
  assert.equal(stdout, '')
  assert.ok(status > 0)
}

test('counts every regular file once', () => {
  const files = {
    empty: '',
    'a/b/c/deep.txt': 'deep',
    '.hidden/twin': 'same',
    twin: 'same',
    'with space/naïve 文件 🙂': 'unicode',
    '-dash\nnewline': 'odd',
    large: Buffer.alloc(5 * 2 ** 20 + 17, 'a period of 23 letters.'),
    ...Object.fromEntries(Array.from({ length: 400 }, (_, n) => [`many/${n % 7}/${n}`, String(n).repeat(n)])),
  }
  const result = run([tree('mixed', files)])
  assertTotals(result, Object.values(files))
  const histogram = [...result.stdout.matchAll(/under \d+ \w+ +(\d+)/g)].map(([, count]) => Number(count))
  assert.equal(
    histogram.reduce((sum, count) => sum + count),
    Object.keys(files).length,
  )
  assert.ok(!result.stdout.includes('\r'), 'no progress bar without a terminal')
})

test('the fingerprint of one file is the start of its SHA-256', () => {
  assert.match(run([tree('one', { file: 'abc' })]).stdout, /^fingerprint: ba7816bf8f01cfea414140de5dae2223$/m)
})

test('an empty directory has 32 zeros', () => assertTotals(run([tree('none', {})]), []))

test('follows no symlink and opens no pipe', () => {
  const outside = tree('outside', { file: 'outside' })
  const root = tree('links', { file: 'inside' })
  const links = { toFile: 'file', toFolder: outside, loop: '.', dangling: 'nowhere' }
  for (const [name, target] of Object.entries(links)) symlinkSync(target, join(root, name))
  assert.equal(spawnSync('mkfifo', [join(root, 'pipe')]).status, 0)
  assertTotals(run([root]), ['inside'])
})

test('takes names that are not UTF-8', { skip: process.platform !== 'linux' }, () => {
  const root = tree('bytes é', {})
  const odd = Buffer.concat([Buffer.from(`${root}/`), Buffer.of(0xff, 0xfe)])
  mkdirSync(odd)
  writeFileSync(Buffer.concat([odd, Buffer.of(0x2f, 0x80)]), 'raw')
  assertTotals(run([root]), ['raw'])
})

test('DIR is node_modules by default, and is relative to where npm start was typed', () => {
  const root = tree('project', { 'node_modules/file': 'default', 'sub/data/file': 'named' })
  assertTotals(run([], { cwd: root }), ['default'])
  const env = { npm_lifecycle_event: 'start', INIT_CWD: join(root, 'sub') }
  assertTotals(run(['data'], { cwd: root, env }), ['named'])
})

test('gives the same result without WebAssembly', () => {
  const root = tree('plain', { a: 'a', b: 'b', c: 'c' })
  assertTotals(run([root], { preload: 'delete globalThis.WebAssembly' }), ['a', 'b', 'c'])
})

test('draws a progress bar on a terminal, and removes it', () => {
  const { stdout } = run([tree('terminal', { a: 'a', b: 'b' })], { preload: 'process.stdout.isTTY = true' })
  const frames = stdout.split('\r\x1b[K')
  assert.match(frames[1], /^░+ 0\/2 files/)
  assert.match(frames.at(-1), /^[^░]*\nfiles: 2\n/)
})

test('a bad argument gets a message and no fingerprint', () => {
  const root = tree('bad', { file: '' })
  assertFails(run([join(root, 'missing é')]), `Cannot read ${join(root, 'missing é')}: it does not exist.`)
  assertFails(run([join(root, 'file')]), `Cannot read ${join(root, 'file')}: it is not a directory.`)
  assertFails(run([root, root]), 'Usage: npm start -- [DIR]')
})

test('an unreadable file or directory gets a message and no fingerprint', () => {
  // Root can read anything, so the child becomes `nobody`, and runs a copy that `nobody` can reach.
  const preload = 'if (process.getuid() === 0) process.setuid(65534)'
  const project = tree('copy', {})
  for (const path of ['package.json', 'dist', dirname(MAIN)]) {
    cpSync(join(ROOT, path), join(project, path), { recursive: true })
  }
  const root = tree('locked', { open: 'open', secret: 'secret', 'private/file': 'private' })
  chmodSync(folder, 0o755)
  for (const top of [project, root]) {
    for (const path of ['.', ...readdirSync(top, { recursive: true })]) chmodSync(join(top, path), 0o755)
  }
  assertTotals(run([root], { preload, project }), ['open', 'secret', 'private'])
  for (const path of [join(root, 'secret'), join(root, 'private')]) {
    chmodSync(path, 0)
    const result = run([root], { preload, project })
    chmodSync(path, 0o755)
    assertFails(result, `Cannot read ${path}: permission denied.`)
  }
})
