/** Compiles and runs the samples of many pages. */

import { execFile } from 'node:child_process'
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { availableParallelism } from 'node:os'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { root } from './markdown.js'
import { samplesIn } from './sample.js'

const TSC = fileURLToPath(import.meta.resolve('typescript/bin/tsc'))
const PROJECT = {
  extends: '../../tsconfig.json',
  compilerOptions: { noUnusedLocals: false, noUnusedParameters: false, moduleDetection: 'force' },
  include: ['**/*.ts'],
}

/** Runs Node, and resolves to `undefined`, or to the output if it fails. */
function failureOf(args, options) {
  return new Promise((resolve) => {
    execFile(process.execPath, args, { killSignal: 'SIGKILL', ...options }, (error, stdout, stderr) =>
      resolve(error ? `${error.killed ? 'It did not end.\n' : ''}${stdout}${stderr}` : undefined),
    )
  })
}

/** Checks all pages in one run of the compiler, and gives each error to its page. */
async function typeCheck(folder, trials) {
  writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify(PROJECT))
  const output = await failureOf([TSC, '--pretty', 'false'], { cwd: folder, timeout: 240_000 })
  for (const error of output?.trim().split(/\n(?=\S)/) ?? []) {
    const [, index, message] = /^(\d+)\/(.*)/s.exec(error) ?? []
    if (!message) throw new Error(`The compiler failed: ${output}`)
    trials[index].problems.push(message)
  }
}

async function run({ folder, samples, problems }) {
  const record = join(folder, 'record')
  writeFileSync(record, '')
  // Without that variable, a sample that uses `node:test` reports as it would for a user.
  const env = { ...process.env, SAMPLE_RECORD: record, NODE_TEST_CONTEXT: undefined }
  for (const { name } of samples.filter(({ isEntry }) => isEntry)) {
    const failure = await failureOf([`${name}.js`], { cwd: folder, env, timeout: 120_000 })
    if (failure !== undefined) problems.push(`${name}.ts failed: ${failure}`)
  }
  const entries = readFileSync(record, 'utf8').split('\n').filter(Boolean).map(JSON.parse)
  for (const { name, claims } of samples) {
    if (!entries.some(({ id }) => id === name)) problems.push(`${name}.ts never ran`)
    for (const { pos, line } of claims) {
      const results = entries.filter(({ id }) => id === `${name}:${pos}`)
      const wrong = results.find((result) => result.wrong)?.wrong
      if (wrong) problems.push(`The result is ${wrong}: ${line}`)
      if (results.length === 0) problems.push(`This line never ran: ${line}`)
    }
  }
}

/** Takes Markdown texts by title, and gives for each title the list of what is wrong. */
export async function tryPages(texts) {
  // Inside the package, where its name resolves to the build.
  const folder = mkdtempSync(join(root, 'build/samples-'))
  try {
    const trials = [...texts].map(([title, text], i) => ({ title, folder: join(folder, `${i}`), ...samplesIn(text) }))
    for (const { folder, samples } of trials) {
      mkdirSync(folder)
      for (const { name, code, script } of samples) {
        writeFileSync(join(folder, `${name}.ts`), code)
        writeFileSync(join(folder, `${name}.js`), script)
      }
    }
    const queue = trials.values()
    const runners = Array.from({ length: availableParallelism() }, async () => {
      for (const trial of queue) await run(trial)
    })
    await Promise.all([typeCheck(folder, trials), ...runners])
    return new Map(trials.map(({ title, problems }) => [title, problems]))
  } finally {
    rmSync(folder, { recursive: true })
  }
}
