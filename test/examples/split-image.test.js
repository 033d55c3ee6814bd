import assert from 'node:assert/strict'
import { spawnSync } from 'node:child_process'
import { mkdtempSync, readFileSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { after, test } from 'node:test'
import { fileURLToPath } from 'node:url'
import { inflateSync } from 'node:zlib'

const MAIN = fileURLToPath(new URL('../../build/examples/split-image/main.js', import.meta.url))

const folder = mkdtempSync(join(tmpdir(), 'split-image-'))
after(() => rmSync(folder, { recursive: true, force: true }))

const run = (...args) =>
  spawnSync(process.execPath, [MAIN, ...args], { cwd: folder, encoding: 'utf8', timeout: 60_000 })

function draw(name, ...args) {
  const { status, stderr } = run(name, ...args)
  assert.deepEqual({ status, stderr }, { status: 0, stderr: '' })
  return readFileSync(join(folder, name))
}

test('draws every row of the set in its place, with any number of workers', () => {
  const png = draw('default.png')
  assert.ok(png.equals(draw('three.png', '3')))
  assert.equal(png.toString('hex', 0, 29), '89504e470d0a1a0a0000000d4948445200000384000002580802000000')
  assert.equal(png.toString('hex', png.length - 12), '0000000049454e44ae426082')

  const data = inflateSync(png.subarray(41, 41 + png.readUInt32BE(33)))
  assert.equal(data.length, 600 * 2701)
  const row = (y) => data.subarray(y * 2701 + 1, (y + 1) * 2701)
  const isBlack = (x, y) => row(y).readUIntBE(3 * x, 3) === 0
  for (let y = 0; y < 600; y++) {
    assert.ok(!isBlack(899, y), `row ${y} was not drawn`)
    assert.ok(row(y).equals(row(599 - y)), `row ${y} does not mirror its counterpart`)
    // The disc of radius 1/4 around -1 belongs to the set.
    if (Math.abs(y - 299.5) < 74) assert.ok(isBlack(300, y))
  }
  assert.ok(!isBlack(300, 150))
})

test('explains wrong arguments, and a path that cannot be written', () => {
  for (const args of [[], ['a.png', '0'], ['a.png', 'many'], ['a.png', '65'], ['a.png', '1', 'more']]) {
    const { status, stderr } = run(...args)
    assert.deepEqual([status, stderr.slice(0, 6)], [2, 'Usage:'])
  }
  const { status, stdout, stderr } = run(join('missing', 'a.png'), '1')
  assert.deepEqual([status, stdout], [1, ''])
  assert.match(stderr, /^Cannot write missing.a\.png: ENOENT.*\n$/)
})
