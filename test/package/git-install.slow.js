// Needs the registry, since npm installs the build tools in its clone. Run by `npm run test:slow`.

import assert from 'node:assert/strict'
import { cpSync, existsSync } from 'node:fs'
import { join } from 'node:path'
import { test } from 'node:test'
import { pathToFileURL } from 'node:url'
import { ROOT, run, testConsumer, workspace } from './consumer.js'

const { source, project } = workspace()

// A repository of its own, so that uncommitted changes are tested too.
for (const path of run(ROOT, 'git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard').split('\0')) {
  if (path && existsSync(join(ROOT, path))) cpSync(join(ROOT, path), join(source, path))
}
const settings = ['user.name=test', 'user.email=test@example.invalid', 'commit.gpgsign=false']
const git = (...args) => run(source, 'git', ...settings.flatMap((setting) => ['-c', setting]), ...args)
git('init')
git('add', '.')
git('commit', '--message', 'Snapshot')
run(project, 'npm', 'install', '--no-audit', '--no-fund', '--prefer-offline', `git+${pathToFileURL(source)}`)

test('the install builds the package', () => {
  assert.equal(git('ls-files', 'dist'), '')
  assert.ok(existsSync(join(project, 'node_modules/portable-atomics/dist/index.js')))
})

testConsumer(project)
