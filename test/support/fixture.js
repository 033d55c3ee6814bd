import assert from 'node:assert/strict'
import { spawnSync } from 'node:child_process'
import { fileURLToPath } from 'node:url'

/**
 * Runs a script in a process of its own, asserts that it exits cleanly, and returns the JSON that it prints.
 * `addressSpace` is a limit for `ulimit -v`, in KiB.
 */
export function runFixture(url, { flags = [], args = [], addressSpace } = {}) {
  const node = [process.execPath, ...flags, fileURLToPath(url), ...args]
  const [command, ...rest] = addressSpace ? ['sh', '-c', `ulimit -v ${addressSpace} && exec "$@"`, 'sh', ...node] : node
  const { status, signal, stdout, stderr, error } = spawnSync(command, rest, { encoding: 'utf8', timeout: 120_000 })
  assert.ifError(error)
  assert.deepEqual({ status, signal }, { status: 0, signal: null }, `ended with ${signal ?? status}:\n${stderr}`)
  return JSON.parse(stdout)
}
