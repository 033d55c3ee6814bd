import { fail, show } from '../support/errors.js'
import { Inspectable } from '../support/inspectable.js'
import { HERE } from './encoder.js'

/** For a part of a value that its writer has no form for. `reason` ends the sentence. */
export function refusePart(value: unknown, reason: string): never {
  const { constructor } = Object(value) as { constructor?: { name?: unknown } }
  const name = value instanceof Inspectable ? value._title() : typeof value === 'object' && constructor?.name
  const what = typeof name === 'string' ? `an instance of ${name || 'a class'}` : show(value)
  return fail('ERR_INVALID_TYPE', `${HERE} is ${what}, ${reason}`, TypeError)
}
