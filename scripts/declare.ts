/** Type-checks the source and writes the declarations in `dist/`. */

import { execFileSync } from 'node:child_process'
import { readFileSync, writeFileSync } from 'node:fs'
import { resolve } from 'node:path'
import { pathToFileURL } from 'node:url'
import ts from 'typescript'
import { extract } from './extractor.js'
import { applyEdits, type Edit, hasModifier, hasTag, parse } from './syntax.js'

/** Cuts the header of a source file, where it has ended up above another comment. */
function cutStrayComments(statement: ts.Statement): Edit[] {
  const comments = statement.getChildren().filter(ts.isJSDoc)
  return comments.flatMap((comment, index) => {
    const next = comments[index + 1]
    return next && !hasTag(comment, 'packageDocumentation') ? { start: comment.pos, end: next.pos, text: '' } : []
  })
}

/** Mends what bundling gets wrong, each of which would let code compile that cannot run. */
function mendClass(statement: ts.Statement, values: object): Edit[] {
  if (!ts.isClassDeclaration(statement) || !hasModifier(statement, ts.ModifierFlags.Export)) return []
  const { members, heritageClauses, end } = statement
  const name = statement.name?.text ?? ''
  const edits: Edit[] = []
  // Without its internals, a class would seem to have a constructor, and any class of its shape would pass for it.
  const isError = heritageClauses?.[0]?.types[0]?.getText() === 'Error'
  if (!isError && !members.some(ts.isConstructorDeclaration)) {
    const brand = members.some((member) => member.name && ts.isPrivateIdentifier(member.name)) ? '' : '\n    #private;'
    edits.push({ start: members.pos, end: members.pos, text: `${brand}\n    protected constructor();` })
  }
  // API Extractor drops the `type` of `export type`.
  if (!(name in values)) {
    const start = statement.getStart()
    edits.push({ start, end: start + 'export '.length, text: '' })
    edits.push({ start: end, end, text: `\nexport type { ${name} };` })
  }
  return edits
}

async function bundleDeclarations(source: string, name: string): Promise<void> {
  extract(source, { dtsRollup: { enabled: true, untrimmedFilePath: resolve(`dist/${name}.d.ts`) } })
  const values = (await import(pathToFileURL(`dist/${name}.js`).href)) as object
  const bundled = readFileSync(`dist/${name}.d.ts`, 'utf8')
  const edits = parse(bundled).statements.flatMap((each) => [...cutStrayComments(each), ...mendClass(each, values)])
  const declarations = `/// <reference lib="esnext.disposable" />\n${applyEdits(bundled, edits)}`
  for (const file of [`dist/${name}.d.ts`, `dist/${name}.d.cts`]) writeFileSync(file, declarations)
}

export async function declare(): Promise<void> {
  // Apart, since only the checker may use Node's types.
  for (const project of ['src', 'src/check']) {
    execFileSync(process.execPath, ['node_modules/typescript/bin/tsc', '-p', project], { stdio: 'inherit' })
  }
  await bundleDeclarations('build/types/index.d.ts', 'index')
  await bundleDeclarations('build/types/check/index.d.ts', 'check')
}
