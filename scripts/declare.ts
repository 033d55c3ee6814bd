/** Type-checks the source and writes the declarations in `dist/`. */

import { execFileSync } from 'node:child_process'
import { readFileSync, writeFileSync } from 'node:fs'
import { resolve } from 'node:path'
import { pathToFileURL } from 'node:url'
import { extract } from './extractor.js'

const CLASS = /^export (declare (?:abstract )?class (\w+).*\{\n)((?: .*\n)*)\}/gm
/** The header of a source file, where it has ended up above another comment. */
const STRAY_COMMENT = /^\/\*\*(?:(?!\*\/|@packageDocumentation)[^])*\*\/\n+(?=\/\*\*)/gm

/** Mends what bundling gets wrong, each of which would let code compile that cannot run. */
function mendClasses(declarations: string, values: object): string {
  return declarations.replace(CLASS, (_, head: string, name: string, members: string) => {
    // Without its internals, a class would seem to have a constructor, and any class of its shape would pass for it.
    const isSealed = !members.includes('constructor(') && !head.includes('extends Error')
    const seal = `${members.includes('#private') ? '' : '    #private;\n'}    protected constructor();\n`
    const declaration = `${head}${isSealed ? seal : ''}${members}}`
    // API Extractor drops the `type` of `export type`.
    return name in values ? `export ${declaration}` : `${declaration}\nexport type { ${name} };`
  })
}

async function bundleDeclarations(source: string, name: string): Promise<void> {
  extract(source, { dtsRollup: { enabled: true, untrimmedFilePath: resolve(`dist/${name}.d.ts`) } })
  const values = (await import(pathToFileURL(`dist/${name}.js`).href)) as object
  const bundled = readFileSync(`dist/${name}.d.ts`, 'utf8').replace(STRAY_COMMENT, '')
  const declarations = `/// <reference lib="esnext.disposable" />\n${mendClasses(bundled, values)}`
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
