type IsAny<T> = 0 extends 1 & T ? true : false
type Same<A, B> = IsAny<A> extends true ? false : [A, B] extends [B, A] ? true : false

/** `typeOf(value).is<T>(true)` compiles only if the type of `value` is `T`: no wider, no narrower, and not `any`. */
export declare function typeOf<Actual>(value: Actual): { is<Expected>(same: Same<Actual, Expected>): [Expected] }
