import assert from 'node:assert/strict'
import { spawnSync } from 'node:child_process'
import { test } from 'node:test'
import { fileURLToPath } from 'node:url'

const MAIN = fileURLToPath(new URL('../../build/examples/frame-pipeline/main.js', import.meta.url))
const run = (...args) => spawnSync(process.execPath, [MAIN, ...args], { encoding: 'utf8', timeout: 120_000 })

test('both workers read every frame, and memory stays flat', () => {
  const FRAMES = 300
  const { status, stdout, stderr } = run(String(FRAMES))
  assert.deepEqual({ status, stderr }, { status: 0, stderr: '' })
  const shades = Array.from({ length: FRAMES }, (_, number) => 1 + (number % 255))
  assert.deepEqual(stdout.trim().split('\n').slice(-3), [
    `brightness: ${16 * 1024 * shades.reduce((sum, shade) => sum + shade)}`,
    `edges: ${2 * 1024 * FRAMES}`,
    'left in the heap: 0 bytes',
  ])
  const resident = [...stdout.matchAll(/resident ([\d.]+) MiB/g)].map(([, mebibytes]) => Number(mebibytes))
  assert.equal(resident.length, 5)
  // 240 MiB of frames pass between the first figure and the last.
  assert.ok(resident[4] - resident[0] < 40, stdout)
})

test('a bad count of frames gets the usage', () => {
  for (const args of [['0'], ['many'], ['1', '2']]) {
    const { status, stderr } = run(...args)
    assert.deepEqual([status, stderr.startsWith('Usage')], [2, true])
  }
})
