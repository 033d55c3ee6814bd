/** For the engines of `NEEDS_FIELDS`. The tag makes the build keep this file's fields as they are. @defineFields */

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
