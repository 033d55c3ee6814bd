/** Reading a template, filling in its placeholders, and writing the result with just the imports it needs. */

import { mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { dirname } from 'node:path'
import ts from 'typescript'
import type { Source } from './types.js'

/** A placeholder becomes literal text, or a name that must be imported. */
export type Bindings = Readonly<Record<string, string | Source>>

export interface Template {
  readonly file: ts.SourceFile
  /** The import statements, one name each, by that name. */
  readonly imports: ReadonlyMap<string, string>
  /** Everything after the imports. */
  readonly body: string
}

export function readTemplate(path: string): Template {
  const file = ts.createSourceFile(path, readFileSync(path, 'utf8'), ts.ScriptTarget.Latest, true)
  const imports = new Map<string, string>()
  const declarations = file.statements.filter(ts.isImportDeclaration)
  for (const { importClause, moduleSpecifier } of declarations) {
    const from = moduleSpecifier.getText()
    const names = importClause?.namedBindings
    // Imports from the template's own folder are placeholders and other templates.
    if (!names || from.startsWith("'./")) continue
    if (ts.isNamespaceImport(names)) imports.set(names.name.text, `import ${names.getText()} from ${from}`)
    else {
      const type = importClause.phaseModifier === ts.SyntaxKind.TypeKeyword ? 'type ' : ''
      for (const name of names.elements) imports.set(name.name.text, `import { ${type}${name.getText()} } from ${from}`)
    }
  }
  return { file, imports, body: file.text.slice(declarations.at(-1)?.end) }
}

export function write(path: string, text: string): void {
  mkdirSync(dirname(path), { recursive: true })
  writeFileSync(path, `// Stamped by scripts/stamp. Edit the templates, not this file.\n${text}\n`)
}

/**
 * Writes `body` to `path`, two folders below `src/`, with `$` in names replaced by `suffix`. `bindings` are filled in
 * where they stand. `constants` are declared above the body, so that it compresses to almost nothing beside its siblings.
 */
export function stamp(
  path: string,
  template: Pick<Template, 'body' | 'imports'>,
  suffix: string,
  bindings: Bindings,
  constants: Bindings = {},
): void {
  const imports = new Map(template.imports)
  const fill = (binding: string | Source): string => {
    if (typeof binding === 'string') return binding
    const [text, module] = binding
    const name = /^\w+/.exec(text)?.[0] ?? text
    imports.set(name, `import { ${name} } from '../../${module}.js'`)
    return text
  }
  const filled = template.body
    .replace(/(?<=\w)\$(?!\{)/g, suffix)
    .replace(/(?<![\w.#])\w+\b/g, (word) => (Object.hasOwn(bindings, word) ? fill(bindings[word] ?? word) : word))
  const declared = Object.entries(constants)
    .filter(([name]) => mentions(filled, name))
    .map(([name, binding]) => `const ${name} = ${fill(binding)}\n`)
  const body = declared.join('') + filled
  const needed = [...imports].filter(([name]) => mentions(body, name))
  write(path, `${needed.map(([, statement]) => statement).join('\n')}\n${body}`)
}

function mentions(text: string, name: string): boolean {
  return new RegExp(`(?<![\\w.#])${name}\\b`).test(text.replace(/\/\*\*[^]*?\*\//g, ''))
}
