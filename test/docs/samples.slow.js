import assert from 'node:assert/strict'
import { test } from 'node:test'
import { examples } from './examples.js'
import { pages, read } from './markdown.js'
import { tryPages } from './trial.js'

const block = (code, lang = 'ts') => `\`\`\`${lang}\n${code}\n\`\`\`\n`
const START = `import { Worker } from 'node:worker_threads'\nnew Worker(new URL('./worker.js', import.meta.url))`

/** Pages with one mistake each, and what must be said of it. */
const MISTAKES = [
  ['a wrong result', block('1 + 1 // 2n'), /The result is 2: /],
  ['a wrong result in a declaration', block('const list = [{ a: 0 }] // [{ a: -0 }]'), /The result is \[/],
  ['a wrong result in a worker', block(START) + block(`// worker.ts\n'a' // 'b'`), /The result is 'a'/],
  ['a result that is never reached', block('if (Date.now() < 0) {\n  1 // 1\n}'), /never ran: 1/],
  ['a result of no expression', block('Math.max(\n  1, // 1\n)'), /follows no expression/],
  ['a loose type', block('export const same = (x) => x'), /TS7006/],
  ['an exception', block(`throw new Error('oops')`), /failed: .*oops/s],
  ['a file that never runs', block(`() => import('./idle.js')`) + block('// idle.ts'), /idle.ts never ran/],
  ['JavaScript', block('1', 'js'), /Tag this block/],
  ['an untagged block in a list', '- item\n\n  ```\n  1\n  ```\n', /Tag this block/],
]

// The browser tests run the samples of that page.
const manual = pages.filter((page) => page !== 'docs/browsers.md').map((page) => [page, read(page)])
const problems = await tryPages([...manual, ...examples, ...MISTAKES])

test('the examples in the declarations are found', () => assert.ok(examples.length >= 20))

for (const [title] of [...manual, ...examples]) {
  test(`the samples of ${title} compile, run and give the results that they state`, () => {
    assert.deepEqual(problems.get(title), [])
  })
}

for (const [title, , complaint] of MISTAKES) {
  test(`a page is refused for ${title}`, () => {
    assert.equal(problems.get(title).length, 1, problems.get(title).join('\n'))
    assert.match(problems.get(title)[0], complaint)
  })
}
