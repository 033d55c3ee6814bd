/**
 * Starts the engines that the package supports, for the tests and the benchmarks.
 * `node scripts/setup.js hosts` installs Node, Bun and Deno; the browsers come from the system.
 */

export { type Page, withPage } from './page.js'
export { BROWSERS, HOSTS, installed, isBrowser, programOf, RUNTIMES } from './programs.js'
export type { Browser, Host, Runtime } from './programs.js'
export { runModule, type RunOptions } from './run.js'
export { type Headers, ISOLATION, serve, type Server } from './server.js'
export { versionOf } from './version.js'
export { testInWorkerd } from './workerd.js'
