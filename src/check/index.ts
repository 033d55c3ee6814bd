/**
 * A model checker: runs a small concurrent program on the real library in every interleaving that matters.
 * @packageDocumentation
 * @module portable-atomics/check
 */

export { check, model } from './check.js'
export type { CheckOptions, CheckResult, Failure, Model } from './types.js'
