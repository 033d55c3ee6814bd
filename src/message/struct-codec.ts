/** The codec of a struct: its fields one after the other. It is compiled where layouts are. */

import { checkFields } from '../layout/compile/parts.js'
import { lines, MOST_COMPILED_FIELDS, quote, Source } from '../layout/compile/source.js'
import { mayCompile } from '../platform/code-generation.js'
import { HERE } from './encoder.js'
import type { Codec } from './types.js'

type NamedCodec = readonly [name: string, codec: Codec]
type Check = (value: unknown, owner: string) => void

function interpret(fields: readonly NamedCodec[], check: Check): Codec {
  return {
    encode(out, value) {
      check(value, HERE)
      out.enter(value)
      for (const [name, codec] of fields) {
        try {
          codec.encode(out, (value as Record<string, unknown>)[name])
        } catch (error) {
          throw out.within(`.${name}`, error)
        }
      }
      out.leave()
    },
    decode(input) {
      const value: Record<string, unknown> = {}
      input.enter()
      for (const [name, codec] of fields) value[name] = codec.decode(input)
      input.leave()
      return value
    },
  }
}

function sourceOf(fields: readonly NamedCodec[], check: Check): Source {
  return new Source((source) => {
    const writes = fields.map(
      ([name, codec]) =>
        `step = ${quote(`.${name}`)}; ${source.bind('codec', codec)}.encode(out, value[${quote(name)}])`,
    )
    const reads = fields.map(([name, codec]) => `${quote(name)}: ${source.bind('codec', codec)}.decode(input),`)
    return `${checkFields(
      source,
      fields.map(([name]) => name),
      check,
    )}
return {
  encode(out, value) {
    checkFields(value, ${quote(HERE)})
    out.enter(value)
    let step
    try {
      ${lines(writes, 3)}
    } catch (error) {
      throw out.within(step, error)
    }
    out.leave()
  },
  decode(input) {
    input.enter()
    const value = {
      ${lines(reads, 3)}
    }
    input.leave()
    return value
  },
}`
  })
}

export function structCodec(fields: readonly NamedCodec[], check: Check): Codec {
  return mayCompile() && fields.length <= MOST_COMPILED_FIELDS
    ? (sourceOf(fields, check).run() as Codec)
    : interpret(fields, check)
}
