/**
 * The samples of a page. Each `ts` block is a module. A first line `// NAME.ts` names its file, so that other blocks of
 * the page can import it or start it as a worker. A trailing comment that is a literal states the result of its line.
 */

import ts from 'typescript'
import { tokensOf } from './markdown.js'

const RECORDER = new URL('./recorder.js', import.meta.url).href
const WORDS = /^(true|false|null|undefined|NaN|Infinity)$/

const parse = (code) => ts.createSourceFile('sample.ts', code, ts.ScriptTarget.Latest, true)

function isLiteral(node) {
  if (ts.isArrayLiteralExpression(node)) return node.elements.every(isLiteral)
  if (ts.isObjectLiteralExpression(node)) return node.properties.every((p) => p.initializer && isLiteral(p.initializer))
  if (ts.isPrefixUnaryExpression(node)) return isLiteral(node.operand)
  return ts.isLiteralExpression(node) || WORDS.test(node.getText())
}

function statesResult(comment) {
  const { statements, parseDiagnostics } = parse(`(${comment})`)
  return parseDiagnostics.length === 0 && isLiteral(statements[0].expression.expression ?? statements[0])
}

/** The expression whose result a comment after this statement states. */
function subjectOf(statement) {
  if (ts.isVariableStatement(statement)) return statement.declarationList.declarations.at(-1).initializer
  if (!ts.isExpressionStatement(statement)) return undefined
  const { expression } = statement
  const logs = ts.isCallExpression(expression) && expression.expression.getText() === 'console.log'
  return logs && expression.arguments.length === 1 ? expression.arguments[0] : expression
}

/** Finds the stated results, by the position of their comments. One with no `subject` cannot be checked. */
function claimsIn(code) {
  const file = parse(code)
  const claims = new Map()
  const visit = (node) => {
    for (const { pos, end } of ts.getTrailingCommentRanges(code, node.end) ?? []) {
      const literal = code.slice(pos + 2, end).trim()
      if (claims.get(pos)?.subject || !statesResult(literal)) continue
      const line = code.slice(code.lastIndexOf('\n', pos) + 1, end).trim()
      claims.set(pos, { pos, literal, line, subject: subjectOf(node) })
    }
    node.getChildren(file).forEach(visit)
  }
  file.getChildren().forEach(visit)
  return [...claims.values()]
}

/** The code as JavaScript that records that it was loaded, and each result that it states. */
function instrument(name, code, claims) {
  const edits = claims.flatMap(({ pos, literal, subject }) => [
    [subject.getStart(), `$record('${name}:${pos}', ${literal}, `],
    [subject.end, ')'],
  ])
  for (const [at, text] of edits.sort(([a], [b]) => b - a)) code = code.slice(0, at) + text + code.slice(at)
  const compilerOptions = { target: 'es2022', module: 'esnext', removeComments: true }
  const header = `import { record as $record } from '${RECORDER}'; $record('${name}');`
  return header + ts.transpileModule(code, { compilerOptions }).outputText
}

/** The samples in some Markdown, and the reasons for which any of its code would escape the test. */
export function samplesIn(markdown) {
  const samples = []
  const problems = []
  for (const { lang = '', text: code } of tokensOf(markdown, 'code')) {
    const [first] = code.split('\n')
    if (lang !== 'ts') {
      if (/^($|([cm]?[jt]sx?|javascript|typescript|node)\b)/i.test(lang))
        problems.push(`Tag this block \`ts\`, or \`text\` if it is no code: ${first}`)
      continue
    }
    const name = /^\/\/ ([\w.-]+)\.ts$/.exec(first)?.[1] ?? `sample-${samples.length + 1}`
    if (samples.some((other) => other.name === name)) problems.push(`Two blocks are named ${name}.ts`)
    const found = claimsIn(code)
    for (const { line, subject } of found) if (!subject) problems.push(`This result follows no expression: ${line}`)
    const claims = found.filter(({ subject }) => subject)
    samples.push({ name, code, claims, script: instrument(name, code, claims) })
  }
  for (const sample of samples) {
    const isUsed = samples.some((other) => other !== sample && other.script.includes(`./${sample.name}.js`))
    sample.isEntry = sample.name === 'main' || !isUsed
  }
  return { samples, problems }
}
