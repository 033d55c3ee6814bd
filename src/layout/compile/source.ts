/**
 * Generated code. An engine optimises a function for all that has passed through it, so each layout gets functions of its own.
 *
 * The text says only where things lie. What a kind of layout does stays in that kind's own functions, which the text calls,
 * so the compiled path and the plain one cannot drift apart. A user's name gets into the text only through `quote`.
 */

import { makeFunction } from '../../platform/code-generation.js'
import { NEEDS_FIELDS } from '../../platform/engine.js'
import { BoundedCache, cached } from '../../support/cache.js'
import { describe } from '../identity/description.js'
import type { Layout } from '../layout.js'

/** A string literal, whatever is in the text. */
export const quote = (text: string): string => JSON.stringify(text)

export const lines = (parts: readonly string[], depth: number): string => parts.join(`\n${'  '.repeat(depth)}`)

export const declareFields = (names: readonly string[]): string => (NEEDS_FIELDS ? names.join('; ') : '')

/** Engines limit a function's parameters, and do not optimise a very long one. */
export const MOST_COMPILED_FIELDS = 1024

let compiled = 0

export class Source {
  readonly #names = new Map<unknown, string>()
  readonly #body: string

  /** `write` gives the body of a function. */
  constructor(write: (source: Source) => string) {
    this.#body = write(this)
  }

  /** The name by which the text can use a value. */
  bind(role: string, value: unknown): string {
    return cached(this.#names, value, () => `${role}${this.#names.size}`)
  }

  toString(): string {
    return `'use strict'\n${this.#body}`
  }

  run(): unknown {
    compiled++
    // Numbered, since engines would let equal texts share what they have learnt.
    return makeFunction([...this.#names.values()], `// Layout ${compiled}\n${this.toString()}`)(...this.#names.keys())
  }
}

const kept = /* @__PURE__ */ new BoundedCache<string, unknown>(512)

/** What `make` gave for an equal layout, where that can stand for this one: a destructor or a pointee may differ unseen. */
export function sharedAmongEqual<Made>(role: string, layout: Layout, make: () => Made): Made {
  if (!layout._plain || layout._owning) return make()
  return cached(kept, role + describe(layout), make) as Made
}
