// Installs the tools and builds, each only if its inputs have changed. Plain JavaScript, since it runs before anything
// is installed. Its output goes to stderr, which leaves stdout to the program that follows. With the argument `hosts` it
// also installs the other engines, which are large.

import { execSync, spawnSync } from 'node:child_process'
import { createHash } from 'node:crypto'
import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs'

/**
 * @param {string} path
 * @returns {string[]}
 */
function filesIn(path) {
  if (!statSync(path).isDirectory()) return [path]
  return readdirSync(path).flatMap((name) =>
    ['generated', 'node_modules'].includes(name) ? [] : filesIn(`${path}/${name}`),
  )
}

/**
 * @param {string} command
 * @param {string[]} inputs
 * @param {string} record Where the digest of the inputs is kept after a successful run.
 * @param {string} output
 * @returns {void}
 */
function refresh(command, inputs, record, output) {
  const hash = createHash('sha256')
  for (const file of inputs.flatMap(filesIn).sort()) hash.update(file).update(readFileSync(file))
  const digest = hash.digest('hex')
  if (existsSync(output) && existsSync(record) && readFileSync(record, 'utf8') === digest) return
  execSync(command, { stdio: ['ignore', 2, 2] })
  writeFileSync(record, digest)
}

/** The releases of Node that the engine tests run, and the variables that can name a binary of one's own instead. */
const NODES = { 20: 'HOST_NODE_20', 22: 'HOST_NODE_22', 24: 'HOST_NODE_24', 26: 'HOST_NODE' }

/**
 * @param {string} major
 * @returns {void}
 */
function installNode(major) {
  const folder = `${process.cwd()}/hosts/node_modules/.node/${major}`
  if (existsSync(`${folder}/bin/node`)) return
  const options = ['--yes', '--quiet', '--prefix', folder, '--override-channels', '--channel', 'conda-forge']
  const { status, error } = spawnSync('micromamba', ['create', ...options, `nodejs=${major}`], {
    stdio: ['ignore', 2, 2],
  })
  if (status === 0) return
  console.error(
    `Node ${major} comes from conda-forge, and micromamba ${error ? 'is not installed' : 'could not install it'}. ` +
      `Install micromamba, or name binaries of your own in ${Object.values(NODES).join(', ')}.`,
  )
  process.exit(1)
}

refresh('npm ci --include=dev --ignore-scripts', ['package-lock.json'], 'node_modules/.installed', 'node_modules/tsx')
refresh(
  'node --import tsx scripts/build.ts',
  ['package-lock.json', 'src', 'scripts', 'examples', 'bench', 'soak', 'hosts'],
  'build/.built',
  'dist/check.d.ts',
)
if (process.argv.includes('hosts')) {
  const install = 'npm ci --prefix hosts --include=dev --ignore-scripts'
  refresh(install, ['hosts/package-lock.json'], 'hosts/node_modules/.installed', 'hosts/node_modules/vite')
  for (const [major, variable] of Object.entries(NODES)) if (!process.env[variable]) installNode(major)
}
