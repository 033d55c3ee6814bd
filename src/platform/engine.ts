/**
 * Which engine this is, by traits and not by timing. The answer only picks among paths that are all correct, so an
 * unknown engine loses nothing but speed: it is treated as V8.
 */

import { host } from './host.js'

/** Firefox. */
export const SPIDERMONKEY: boolean = /* @__PURE__ */ (() => 'InternalError' in host)()

/** Bun and Safari. */
export const JAVASCRIPTCORE: boolean = /* @__PURE__ */ (() => 'line' in Error())()
