/** Rewrites that keep the bundle readable and as fast as its source, but let a user's minifier make it smaller. */

import { createContext, runInContext } from 'node:vm'
import { END_OF_CONSTANTS } from './stamp/template.js'

/**
 * Turns a stamped file into a function of its constants that is called at once, and leaves other files as they are.
 * A minifier then gives all copies the same names, and an engine still sees a body and constants for each type.
 */
export function enclose(code: string): string {
  const [head = '', body] = code.split(END_OF_CONSTANTS)
  if (body === undefined) return code
  const declaration = /^const (\w+) = (.*);$/gm
  const constants = [...head.matchAll(declaration)]
  const [exported, ...others] = [...body.matchAll(/^export \w+ (\w+)/gm)].map(([, name]) => name)
  if (!exported || others.length > 0) throw new Error('A stamped file with constants must export one thing.')
  const [names, values] = [1, 2].map((group) => constants.map((match) => match[group]).join(', '))
  return `${head.replace(declaration, '')}
export const ${exported} = /* @__PURE__ */ ((${names}) => {${body.replace(/^export /m, '')}return ${exported};
})(${values});`
}

/**
 * Works out the numeric constants and moves them to the top. Only there does a minifier inline them, and it keeps an
 * unused `2 ** 30` for fear of side effects.
 */
export function hoistNumbers(code: string): string {
  const known = createContext() as Record<string, unknown>
  const hoisted: string[] = []
  const rest = code.replace(/^const ([A-Z][\w$]*) = ([\w$ ()*/+<|~-]+);\n/gm, (line, name: string, value: string) => {
    const words = value.match(/\b[a-z][\w$]*/gi) ?? []
    const result: unknown = words.every((word) => Object.hasOwn(known, word)) && runInContext(value, known)
    if (typeof result !== 'number') return line
    known[name] = result
    hoisted.push(`const ${name} = ${result};\n`)
    return ''
  })
  return rest.replace(/^('use strict';\n)?/, (directive) => directive + hoisted.join(''))
}

/** Drops the declaration of each field that its constructor always assigns. Assigned once, it is a constant to V8. */
export function dropDeclarations(code: string): string {
  return code.replace(/^(export )?class [^]*?^}/gm, (text) => {
    const body = /^ {2}constructor\([^]*?^ {2}}/m.exec(text)?.[0] ?? ''
    return text.replace(/^ {2}(\w+);\n/gm, (line, name: string) => (body.includes(`\n    this.${name} = `) ? '' : line))
  })
}
