/**
 * The base of everything that prints itself in Node, Bun and Deno and refuses to become a number.
 * Symbol-named methods live in base classes alone: a bundler keeps every class that has a computed key, used or not.
 */

import { fail } from './errors.js'

export type Inspect = (value: unknown) => string

/** Shown by `console.log` with its value, and never coerced to a number. */
export abstract class Inspectable {
  /** @internal */
  abstract _inspect(inspect: Inspect): string

  /** The way to get at the value, for the message of a refused coercion. @internal */
  _reader(): string {
    return 'load()'
  }

  /** @internal */
  [Symbol.for('nodejs.util.inspect.custom')](
    depth: number | null,
    options: object,
    inspect: (value: unknown, options: object) => string,
  ): string {
    try {
      return this._inspect((value) => inspect(value, { ...options, depth }))
    } catch (error) {
      if ((error as { code?: unknown }).code === 'ERR_RELEASED') return `${this.constructor.name} <released>`
      throw error
    }
  }

  /** @internal */
  [Symbol.toPrimitive](hint: string): string {
    if (hint === 'string') return (this as { toString(): string }).toString()
    return fail('ERR_NO_COERCION', `${this.constructor.name} is not a number. Use ${this._reader()}.`, TypeError)
  }
}
