import { Handle } from '../memory/handle.js'
import { trapMisses } from '../support/traps.js'

function addDispose({ prototype }: { prototype: Releasable }): object {
  const symbols = Symbol as { dispose?: symbol }
  function value(this: Releasable): void {
    this.release()
  }
  // A polyfill may bring the symbol later. Without one, compilers that rewrite `using` look for the registered symbol.
  if (!symbols.dispose) trapMisses(prototype, { get: (key) => (key === symbols.dispose ? value : undefined) })
  const key = symbols.dispose ?? Symbol.for('Symbol.dispose')
  return Object.defineProperty(prototype, key, { value, writable: true, configurable: true })
}

// eslint-disable-next-line @typescript-eslint/no-empty-object-type, @typescript-eslint/no-unsafe-declaration-merging -- declares the method that `addDispose` defines
export interface Releasable extends Disposable {}

/** Something that must be given back, by `release()` or by a `using` declaration. */
// eslint-disable-next-line @typescript-eslint/no-unsafe-declaration-merging -- see above
export abstract class Releasable extends Handle {
  /** Not a method with a computed key, which would keep the class in every bundle. @internal */
  static readonly _disposable: object = /* @__PURE__ */ addDispose(this)

  /** Gives it back. A second call does nothing; any other use afterwards throws. */
  abstract release(): void
}
