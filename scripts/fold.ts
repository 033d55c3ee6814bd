/**
 * Works out the bundle's numeric constants. A user's bundler keeps an unused `2 * SIZE` or `[A, B] = [0, 1]`, since it cannot tell
 * that these have no effect, but it drops an unused number.
 */

import { runInNewContext } from 'node:vm'
import type { Plugin } from 'rollup'

const CONSTANT = /^const ([A-Z][\w$]*|\[[^\]]*\]) = ([^;"'`{}]*);$/gm
const HELPERS = /^const alignUp = .*;$/m

export const foldConstants: Plugin = {
  name: 'fold-constants',
  renderChunk(code) {
    const known = {}
    runInNewContext(HELPERS.exec(code)?.[0].replace('const', 'var') ?? '', known)
    return code.replace(CONSTANT, (whole, target: string, expression: string) => {
      // Constants, numbers, operators and the helper alone, so that nothing depends on the host.
      if (/(?<![\w$])(?!alignUp\b)[a-z]|\.[A-Za-z]/.test(expression)) return whole
      const names = target.match(/[\w$]+/g) ?? []
      const needed = expression.replaceAll('/* @__PURE__ */', '').match(/(?<![\w$])[A-Za-z][\w$]*/g) ?? []
      if (!needed.every((name) => name in known)) return whole
      const values = runInNewContext(target.startsWith('[') ? expression : `[${expression}]`, known) as unknown[]
      if (values.length !== names.length || !values.every((value) => typeof value === 'number')) return whole
      Object.assign(known, Object.fromEntries(names.map((name, index) => [name, values[index]])))
      return names.map((name, index) => `const ${name} = ${values[index]};`).join('\n')
    })
  },
}
