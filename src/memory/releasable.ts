import { Handle } from './handle.js'

// Where the engine has no `Symbol.dispose`, compilers that rewrite `using` look for this one.
const DISPOSE: typeof Symbol.dispose = ((Symbol as { dispose?: symbol }).dispose ??
  /* @__PURE__ */ Symbol.for('Symbol.dispose')) as typeof Symbol.dispose

// eslint-disable-next-line @typescript-eslint/no-empty-object-type, @typescript-eslint/no-unsafe-declaration-merging -- declares the method that the class defines under `DISPOSE`
export interface Releasable extends Disposable {}

/** Something that must be given back, by `release()` or by a `using` declaration. */
// eslint-disable-next-line @typescript-eslint/no-unsafe-declaration-merging -- see above
export abstract class Releasable extends Handle {
  /** Gives it back. A second call does nothing; any other use afterwards throws. */
  abstract release(): void

  /** @internal */
  [DISPOSE](): void {
    this.release()
  }
}
