/** Stamps the integer formats from `src/number/templates`, with each width and limit as a literal. */

import { readTemplate, stamp, write } from './template.js'
import { INTEGERS, rangeOf } from './types.js'

export function stampFormats(): void {
  const exports = INTEGERS.map((type) => {
    const { id, bits, signed } = type
    const [least, greatest] = rangeOf(type)
    const literal = (value: bigint): string => `${value}${bits > 32 ? 'n' : ''}`
    const template = readTemplate(`src/number/templates/${bits > 32 ? 'wide' : 'narrow'}.ts`)
    stamp(`src/number/generated/${id.toLowerCase()}.ts`, template, id, {
      BITS: String(bits),
      SIGNED: String(signed),
      SPARE: String(32 - bits),
      LEAST: literal(least),
      GREATEST: literal(greatest),
    })
    return `export { format${id} as ${id} } from './${id.toLowerCase()}.js'`
  })
  write('src/number/generated/integers.ts', exports.join('\n'))
}
