/**
 * The base of everything that prints itself in Node, Bun and Deno and refuses to become a number.
 * Symbol-named methods live in base classes alone: a bundler keeps every class that has a computed key, used or not.
 */

import { cached } from './cache.js'
import { fail } from './errors.js'

export type Inspect = (value: unknown) => string

const identities = /* @__PURE__ */ new WeakMap<object, number>()
let identified = 0

/** For `_comparable`, where the value cannot be read. Such an object equals only itself. */
export const identityOf = (object: object): number => cached(identities, object, () => ++identified)

/** Shown by `console.log` with its value, and never coerced to a number. */
export abstract class Inspectable {
  /** @internal */
  abstract _inspect(inspect: Inspect): string

  /** The name of its class, which a minifier cannot change. @internal */
  abstract _title(): string

  /** Has Vue keep it out of a proxy, behind which its private fields could not be reached. @internal */
  get __v_skip(): true {
    return true
  }

  /**
   * Its value is in no property, so a deep comparison would find any two equal. They all compare this tag first. React also
   * looks no further into an object that has one.
   * @internal
   */
  get [Symbol.toStringTag](): string {
    try {
      return `${this._title()} ${JSON.stringify(this._comparable())}`
    } catch {
      // It is released or locked, or no instance at all.
      return `#${identityOf(this)}`
    }
  }

  /** Keeps Jest from copying all that it refers to when it prints a difference. @internal */
  get [Symbol.for('@jest/serializableProperties')](): string[] {
    return []
  }

  /** All of its value, in a form for JSON. @internal */
  _comparable(): unknown {
    return this
  }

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
      if ((error as { code?: unknown }).code === 'ERR_RELEASED') return `${this._title()} <released>`
      throw error
    }
  }

  /** @internal */
  [Symbol.toPrimitive](hint: string): string {
    if (hint === 'string') return (this as { toString(): string }).toString()
    return fail('ERR_NO_COERCION', `${this._title()} is not a number. Use ${this._reader()}.`, TypeError)
  }
}
