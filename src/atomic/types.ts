/** Public types that the atomic classes have in common. */

/** The outcome of `fetchUpdate`. */
export interface UpdateResult<Value> {
  /** False if the function declined. */
  ok: boolean
  /** The value that the function was last given. */
  previous: Value
}

/** Options of an atomic array. */
export interface ArrayOptions {
  /** Gives each element a 64-byte cache line, so that threads working on different ones do not slow each other. */
  padded?: boolean | undefined
}

/** What an `AtomicPtr` points to. Any atomic class is one. */
export interface Pointee {
  /** The step of `fetchPtrAdd` and `fetchPtrSub`. */
  readonly byteLength: number
}
