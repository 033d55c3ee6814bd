/**
 * Works out the bundle's numeric constants. A user's bundler keeps an unused `2 * SIZE` or `[A, B] = [0, 1]`, since it cannot tell
 * that these have no effect, but it drops an unused number.
 */

import { runInNewContext } from 'node:vm'
import type { Plugin } from 'rollup'
import ts from 'typescript'
import { applyEdits, nodesOf, parse } from './syntax.js'

const HELPER = 'alignUp'

/** Returns the declarations of numbers that can replace this one, and adds those to `known`. */
function fold({ name, initializer }: ts.VariableDeclaration, known: Record<string, unknown>): string | undefined {
  if (!initializer) return undefined
  const evaluate = (): unknown => runInNewContext(initializer.getText(), known)
  if (name.getText() === HELPER) known[HELPER] = evaluate()
  const names = ts.isArrayBindingPattern(name) ? name.elements.map((element) => element.getText()) : [name.getText()]
  if (!names.every((each) => /^[A-Z][\w$]*$/.test(each))) return undefined
  // Constants, numbers, operators and the helper alone, so that nothing depends on the host.
  if (nodesOf(initializer).some((node) => ts.isIdentifier(node) && !Object.hasOwn(known, node.text))) return undefined
  const values = ts.isIdentifier(name) ? [evaluate()] : (evaluate() as unknown[])
  if (values.length !== names.length || !values.every((value) => typeof value === 'number')) return undefined
  Object.assign(known, Object.fromEntries(names.map((each, index) => [each, values[index]])))
  return names.map((each, index) => `const ${each} = ${values[index]};`).join('\n')
}

export const foldConstants: Plugin = {
  name: 'fold-constants',
  renderChunk(code) {
    const known = {}
    const statements = parse(code).statements.filter(ts.isVariableStatement)
    const edits = statements.flatMap((statement) => {
      const { flags, declarations } = statement.declarationList
      const [only, other] = declarations
      const text = flags & ts.NodeFlags.Const && only && !other && fold(only, known)
      return text ? { start: statement.getStart(), end: statement.end, text } : []
    })
    return applyEdits(code, edits)
  },
}
