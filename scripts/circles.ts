/** Refuses circles of imports under `src/`. The bundler cannot see those that pass through a type. */

import { readdirSync, readFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import ts from 'typescript'

/** ARCHITECTURE.md says why. */
const ALLOWED = ['arc/arc.ts', 'arc/weak.ts', 'memory/access.ts', 'memory/region.ts'].map((file) => join('src', file))

function importsOf(file: string): string[] {
  const names = ts.preProcessFile(readFileSync(file, 'utf8')).importedFiles.map(({ fileName }) => fileName)
  return names.filter((name) => name.startsWith('.')).map((name) => join(dirname(file), name.replace(/\.js$/, '.ts')))
}

export function refuseCircles(): void {
  const files = readdirSync('src', { recursive: true, encoding: 'utf8' })
    .filter((file) => file.endsWith('.ts'))
    .map((file) => join('src', file))
  const imports = new Map(files.map((file) => [file, importsOf(file)]))
  const circular = files.filter((file) => {
    const reached = new Set(imports.get(file))
    for (const found of reached) imports.get(found)?.forEach((next) => reached.add(next))
    return reached.has(file) && !ALLOWED.includes(file)
  })
  if (circular.length > 0)
    throw new Error(`These files are in a circle of imports: ${circular.join(', ')}. Move what they share below them.`)
}
