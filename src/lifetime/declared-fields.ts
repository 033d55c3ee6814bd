/** For the engines of `NEEDS_FIELDS`. The build keeps the fields of a file with this name as they are. */

import { NEEDS_FIELDS } from '../platform/engine.js'
import { Releasable } from './releasable.js'

/** `Releasable` has a proxy only where the host has no `Symbol.dispose`. */
function chooseBase(): unknown {
  if (!NEEDS_FIELDS || 'dispose' in Symbol) return Releasable
  abstract class GuardFields extends Releasable {
    _handle!: symbol
    _location: unknown
    _lease: unknown
    _view: unknown
    _live: unknown
  }
  return GuardFields
}

export const GuardBase = /* @__PURE__ */ chooseBase() as typeof Releasable
