import { join } from 'node:path'
import { test } from 'node:test'
import { build } from 'esbuild'
import { testInWorkerd } from '../../hosts/index.ts'
import { project } from './project.js'

const entryPoints = [join(project, 'runtime/engines/guest/workerd.js')]
const { outputFiles } = await build({ entryPoints, bundle: true, format: 'esm', write: false })

// The earlier date has no `MessageChannel`, `WeakRef` or `process`.
for (const date of ['2024-01-01', '2026-12-01']) {
  test(`workerd, as of ${date}, makes and uses each type at module level and in handlers`, () =>
    testInWorkerd(outputFiles[0].text, date))
}
