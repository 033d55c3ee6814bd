import { type ContainerLayout, StateContainer } from '../layout/kinds/container.js'
import type { Memory } from '../memory/region.js'

/** A waiting primitive without data, whose class stands as a layout. */
export abstract class Primitive extends StateContainer {
  /** @internal */
  declare static readonly _resolve: () => ContainerLayout

  /** The bytes that one takes. */
  static get byteLength(): number {
    return this._resolve().byteLength
  }

  /** What its byte offset must be a multiple of. */
  static get byteAlignment(): number {
    return this._resolve().byteAlignment
  }

  /**
   * Attaches to one in your own memory, and leaves its bytes as they are. They must have started as zeros.
   * @throws RangeError if the offset is misaligned or it does not fit.
   */
  static view<T>(this: new (...parts: never[]) => T, memory: Memory, byteOffset: number = 0): T {
    return (this as unknown as typeof Primitive)._resolve().view(memory, byteOffset) as T
  }

  /** Makes a new one from the output of `toJSON`. */
  static fromJSON<T>(this: new (...parts: never[]) => T, json: unknown): T {
    return (this as unknown as typeof Primitive)._resolve().fromJSON(json) as T
  }
}
