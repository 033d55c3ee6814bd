import assert from 'node:assert/strict'
import { join } from 'node:path'
import { test } from 'node:test'
import ts from 'typescript'
import { read, root, tokensOf } from './markdown.js'

const entry = join(root, 'dist/index.d.ts')
const program = ts.createProgram([entry], { lib: ['lib.es2022.d.ts'], types: [] })
const checker = program.getTypeChecker()
const exported = checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(entry)))

/** Whether the package declares `Name` or `Name.member`, static or not. */
function exists(path) {
  const [name, member] = path.split('.')
  const symbol = exported.find((candidate) => candidate.name === name)
  if (!symbol || !member) return symbol !== undefined
  return [checker.getTypeOfSymbol(symbol), checker.getDeclaredTypeOfSymbol(symbol)].some((t) => t.getProperty(member))
}

/** The names in a cell of a table. One that starts with a dot is a member of the same type as the one before it. */
function namesIn({ tokens }) {
  let owner
  return tokens
    .filter(({ type, text }) => type === 'codespan' && !['undefined', 'using'].includes(text))
    .map(({ text }) => {
      const path = text.replace(/^new |\(.*/g, '').replace(/^(?=\.)/, owner)
      owner = path.split('.')[0]
      return path
    })
}

test('every name that the Rust tables give for this library exists', () => {
  const names = tokensOf(read('docs/rust.md'), 'table').flatMap(({ rows }) => rows.flatMap(([, here]) => namesIn(here)))
  assert.ok(names.includes('Weak.fromRaw'))
  const absent = ['AtomicU256', 'Weak.downgrade']
  assert.deepEqual(
    [...names, ...absent].filter((name) => !exists(name)),
    absent,
  )
})
