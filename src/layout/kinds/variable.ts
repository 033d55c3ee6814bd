/** The message types. They only describe: `message/codec.ts` turns their values into bytes. */

import { type Deferred, type Description, Layout, refuseVariable } from '../layout.js'
import type { InputOf, MessageLike, MessageType, TypedArrayOf, ValueOf } from '../types.js'
import { BaseLayout } from './base.js'
import { toPart } from './resolve.js'

/** @internal */
export class VariableType extends BaseLayout {
  readonly _get = (): never => refuseVariable(this)

  constructor(
    name: string,
    readonly description: Description,
  ) {
    const parts = description.slice(2).filter((part) => part instanceof Layout) as Layout[]
    super({ name, byteLength: 0, byteAlignment: 1, parts, variable: true })
  }

  _write(): never {
    return refuseVariable(this)
  }

  _read(): never {
    return refuseVariable(this)
  }

  _describe(): Description {
    return this.description
  }
}

export const nameOfPart = (part: Layout | Deferred): string => (part instanceof Layout ? part._name : '…')

const leaf = (kind: string): never => new VariableType(kind, [kind, 0]) as never

/** Any JavaScript string, exactly: zero characters and lone surrogates too. */
export const string: MessageType<string> = /* @__PURE__ */ leaf('string')

/** Any number of bytes. What arrives is the receiver's own copy. */
export const blob: MessageType<ReturnType<Uint8Array['slice']>, Uint8Array> = /* @__PURE__ */ leaf('blob')

/** The type of `anyValue`. */
export type AnyValue = MessageType<unknown> & {
  /** `anyValue` itself, with a type of your own for its values. Only the compiler checks that. */
  of<Value>(): MessageType<Value>
}

class AnyValueType extends VariableType {
  of(): this {
    return this
  }
}

/**
 * Data of no declared shape: JSON's types, `bigint`, `Date`, `RegExp`, `Map`, `Set`, errors, buffers and their views, and `undefined`
 * below the top. A function, any other class instance or a cycle is refused. An object that occurs twice arrives as two.
 */
export const anyValue: AnyValue = /* @__PURE__ */ new AnyValueType('anyValue', ['anyValue', 0]) as never

/** An array of any length. For a number type it also takes the matching typed array. */
export function list<Element extends MessageLike>(
  element: Element,
): MessageType<ValueOf<Element>[], readonly InputOf<Element>[] | TypedArrayOf<Element>> {
  const part = toPart(element, 'list')
  return new VariableType(`list<${nameOfPart(part)}>`, ['list', 0, part]) as never
}
