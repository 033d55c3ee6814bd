/**
 * The lists of names that this thread's readers have met. One that is met often gets a function with an object literal, which an engine
 * makes several times faster than an object that gains its fields one by one. A name gets into that function only through `quote`.
 */

import { quote, Source } from '../../layout/compile/source.js'
import { mayCompile } from '../../platform/code-generation.js'
import { setOwn } from '../../support/set-own.js'

/** An object with more fields, or with a longer name, is taken for a dictionary, and has no shape. */
export const MOST_NAMES = 64
export const LONGEST_NAME = 64
/** Beyond this many names, all shapes are forgotten. */
const MOST_KEPT = 4096
/** After this many objects, compiling has cost each of them less than it saves. */
const COMPILE_AFTER = 256

interface Values {
  read(): unknown
}

type Build = (values: Values) => object

function compile(names: readonly string[]): Build {
  // In brackets, `__proto__` is a name like any other.
  const fields = names.map((name) => `${name === '__proto__' ? `[${quote(name)}]` : quote(name)}: values.read()`)
  return new Source(() => `return (values) => ({ ${fields.join(', ')} })`).run() as Build
}

export class Shape {
  /** Those with one more name. */
  longer: Map<string, Shape> | undefined = undefined
  #names: readonly string[] | undefined = undefined
  #uses = 0
  #compiled: Build | undefined = undefined

  constructor(
    readonly shorter: Shape | undefined,
    readonly lastName: string,
  ) {}

  build(values: Values): object {
    return this.#compiled ? this.#compiled(values) : this.#interpret(values)
  }

  #interpret(values: Values): object {
    this.#names ??= namesOf(this)
    this.#uses++
    if (this.#uses === COMPILE_AFTER && mayCompile()) this.#compiled = compile(this.#names)
    const object = {}
    for (const name of this.#names) setOwn(object, name, values.read())
    return object
  }
}

const namesOf = ({ shorter, lastName }: Shape): string[] => (shorter ? [...namesOf(shorter), lastName] : [])

let empty: Shape | undefined
let kept = 0

/** The shape without names, from which all others are found. */
export function emptyShape(): Shape {
  if (!empty || kept > MOST_KEPT) {
    empty = new Shape(undefined, '')
    kept = 0
  }
  return empty
}

export function withName(shape: Shape, name: string): Shape {
  const known = shape.longer?.get(name)
  if (known) return known
  const longer = new Shape(shape, name)
  shape.longer ??= new Map()
  shape.longer.set(name, longer)
  kept++
  return longer
}
