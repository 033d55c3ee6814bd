/**
 * A model checker: runs a small concurrent program on the real library in every interleaving that matters.
 * @packageDocumentation
 * @module portable-atomics/check
 */

export { check, model } from './check.js'
export { linearizable } from './linearizable.js'
export type { CheckOptions, CheckResult, Failure, Linearizable, Model } from './types.js'
