/**
 * Which engine this is, by traits and not by timing. The answer picks among paths that are all correct, and turns on
 * the workaround for WebKit's async wait. An unknown engine is treated as V8.
 */

import { host } from './host.js'

/** Firefox. */
export const SPIDERMONKEY: boolean = /* @__PURE__ */ (() => 'InternalError' in host)()

/** Bun and Safari. */
export const JAVASCRIPTCORE: boolean = /* @__PURE__ */ (() => 'line' in Error())()

export const DENO: boolean = /* @__PURE__ */ (() => 'Deno' in host)()

/** Cloudflare's runtime. It has the engine's async wait, but does not reliably settle it. */
export const WORKERD: boolean = /* @__PURE__ */ (() => 'WebSocketPair' in host)()

/**
 * These engines cannot cache the first assignment to a property where a prototype is a proxy, so such a class needs declared fields.
 * V8 is slower with those.
 */
export const NEEDS_FIELDS: boolean = /* @__PURE__ */ (() => JAVASCRIPTCORE || SPIDERMONKEY)()
