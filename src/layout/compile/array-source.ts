/** The text for the arrays of one element, whatever their length. */

import type { Access } from '../../memory/access.js'
import { UNCLONEABLE } from '../../memory/handle.js'
import type { Layout, Reading, Writing } from '../layout.js'
import type { ArrayViewClass } from '../views/array-view.js'
import { getPart, readPart, setPart, writePart } from './parts.js'
import { declareFields, lines, Source } from './source.js'

export interface CompiledArrays {
  /** Has only the constructor, `get` and `set`. */
  readonly View: ArrayViewClass
  readonly read: (access: Access, at: number, length: number, reading: Reading) => unknown[]
  readonly write: (access: Access, at: number, items: unknown[], count: number, owner: string, writing: Writing) => void
}

/** Its result is a `CompiledArrays`. */
export function arraySource(element: Layout): Source {
  const stride = element.byteLength
  const inView = `this._at + index * ${stride}`
  const inCopy = `at + index * ${stride}`
  return new Source((source) => {
    const checkIndex = `if (!(typeof index === 'number' && index >>> 0 === index && index < this._length)) this._offsetOf(index)`
    return `class ArrayView {
  ${declareFields(['_access', '_at', '_handle', '_length', '_owner'])}
  constructor(access, at, length, owner) {
    this._access = access
    this._at = at
    this._handle = ${source.bind('uncloneable', UNCLONEABLE)}
    this._length = length
    this._owner = owner
  }
  get(index) {
    const access = this._access
    if (access.reader === undefined) access.reach()
    ${checkIndex}
    return ${getPart(source, element, inView, 'this._owner')}
  }
  set(index, value) {
    const access = this._access
    ${checkIndex}
    ${lines(setPart(source, element, inView, 'this._owner'), 2)}
  }
}
return {
  View: ArrayView,
  read(access, at, length, reading) {
    const items = new Array(length)
    for (let index = 0; index < length; index++) items[index] = ${readPart(source, element, inCopy)}
    return items
  },
  write(access, at, items, count, owner, writing) {
    for (let index = 0; index < count; index++) {
      let item = items[index]
      ${lines(writePart(source, element, inCopy, "owner + '[' + index + ']'"), 3)}
    }
  },
}`
  })
}
