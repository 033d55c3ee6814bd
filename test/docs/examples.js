/** The `@example`s of the published declarations, each as a page of samples. */

import { read } from './markdown.js'

const ENTRIES = { 'portable-atomics': 'dist/index.d.ts', 'portable-atomics/check': 'dist/check.d.ts' }
const EXAMPLE = /^ *\* @example\n([^]*?) *\*\/\n(.*)/gm

const exportsOf = (file) => [...read(file).matchAll(/^export (?:declare \w+|type \{) (\w+)/gm)].map(([, name]) => name)
const exported = Object.entries(ENTRIES).map(([entry, file]) => [entry, new Set(exportsOf(file))])

/** Examples leave out their imports. They go last, since the first line may name the file. */
function withImports(code) {
  const words = [...new Set(code.match(/\w+/g))].filter((word) => !new RegExp(`(const|using) ${word}\\b`).test(code))
  const imports = exported.map(([entry, names]) => [entry, words.filter((word) => names.has(word))])
  return code + imports.map(([entry, names]) => `import { ${names.join(', ')} } from '${entry}'\n`).join('')
}

/** Pairs of a title and Markdown. */
export const examples = Object.values(ENTRIES).flatMap((file) =>
  [...read(file).matchAll(EXAMPLE)].map(([, comment, declaration], index) => [
    `example ${index + 1} of ${file} (${/(\w+)(?:[<(]| extends| \{)/.exec(declaration)?.[1]})`,
    comment.replace(/^ *\* ?/gm, '').replace(/(?<=^```ts\n)[^]*?(?=^```$)/gm, withImports),
  ]),
)
