/** Turns the source into the JavaScript in `dist/`, and the programs into `build/`. */

import { readdirSync } from 'node:fs'
import { dirname, resolve } from 'node:path'
import { build, transform } from 'esbuild'
import { type Plugin, rollup, type RollupLog } from 'rollup'
import ts from 'typescript'
import { foldConstants } from './fold.js'
import { applyEdits, hasModifier, hasTag, nodesOf, parse } from './syntax.js'

const isStaticField = (node: ts.Node): boolean =>
  ts.isPropertyDeclaration(node) &&
  hasModifier(node, ts.ModifierFlags.Static) &&
  !hasModifier(node, ts.ModifierFlags.Ambient)

const typescript: Plugin = {
  name: 'typescript',
  resolveId: (source, importer) => importer && resolve(dirname(importer), source.replace(/\.js$/, '.ts')),
  async transform(source) {
    const nodes = nodesOf(parse(source))
    const comments = nodes.filter(ts.isJSDoc)
    // A field that is assigned once, and not first defined as undefined, is a constant to V8. But assigned static
    // fields would keep their class in a user's bundle.
    const useDefineForClassFields =
      nodes.some(isStaticField) || comments.some((comment) => hasTag(comment, 'defineFields'))
    // Doc comments live in the declarations. Left in, they would be parsed at each start-up.
    const cuts = comments.map(({ pos, end }) => ({ start: pos, end, text: '' }))
    const { code } = await transform(applyEdits(source, cuts), {
      loader: 'ts',
      target: 'es2022',
      tsconfigRaw: { compilerOptions: { useDefineForClassFields } },
    })
    return code
  },
}

function onwarn({ code, ids = [], message }: RollupLog): void {
  // An Arc makes Weaks and a Weak makes Arcs, though only once both are loaded.
  if (code !== 'CIRCULAR_DEPENDENCY' || !ids.every((id) => /(arc|weak)\.ts$/.test(id))) throw new Error(message)
}

/** One file, since each further module costs start-up time. Rollup keeps top-level `const`, which engines fold. */
export async function bundleLibrary(): Promise<void> {
  const bundle = await rollup({ input: resolve('src/index.ts'), plugins: [typescript, foldConstants], onwarn })
  await bundle.write({ file: 'dist/index.js', format: 'es' })
  await bundle.write({ file: 'dist/index.cjs', format: 'cjs' })
}

/** The checker loads the library's own bundle, so that it and a model work on the same classes. */
export async function bundleChecker(): Promise<void> {
  const library = resolve('src/index.ts')
  const external = (id: string): boolean => id.startsWith('node:') || id === library
  const options = { plugins: [typescript], onwarn, external, makeAbsoluteExternalsRelative: false }
  const entry = await rollup({ ...options, input: resolve('src/check/index.ts') })
  await entry.write({ file: 'dist/check.js', format: 'es' })
  await entry.write({ file: 'dist/check.cjs', format: 'cjs' })
  const worker = await rollup({ ...options, input: resolve('src/check/worker.ts') })
  await worker.write({ file: 'dist/check-worker.js', format: 'es', paths: { [library]: './index.js' } })
}

export async function compilePrograms(): Promise<void> {
  const entryPoints = ['examples', 'bench', 'soak'].flatMap((folder) =>
    readdirSync(folder, { recursive: true, encoding: 'utf8' })
      .filter((file) => file.endsWith('.ts'))
      .map((file) => `${folder}/${file}`),
  )
  entryPoints.push('hosts/*.ts')
  await build({ entryPoints, outdir: 'build', outbase: '.', format: 'esm', target: 'node20', logLevel: 'warning' })
}
