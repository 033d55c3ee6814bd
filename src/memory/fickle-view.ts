import { cover, detached, type Slots } from '../backend/primitives.js'

/** A `DataView` that follows an unshared buffer, and turns the engine's errors for missing bytes into ours. */
export class FickleView {
  #data: DataView | undefined
  /** Its length drops to zero once the buffer has shrunk or is detached, and is cheaper to read than the buffer's. */
  #witness: Slots<number> = { length: 0 }
  /** The most bytes that a view may have been placed in. */
  #longest = 0

  constructor(readonly source: { readonly buffer: ArrayBufferLike }) {}

  cover(): void {
    const { buffer } = this.source
    if (buffer.byteLength === 0 || buffer.byteLength < this.#longest) return
    this.#longest = buffer.byteLength
    this.#witness = cover(Uint8Array, buffer)
    this.#data = new DataView(buffer)
  }

  current(): DataView {
    if (this.#witness.length === 0) this.cover()
    return this.#witness.length > 0 ? (this.#data as DataView) : this.#checked()
  }

  #checked(): DataView {
    const get =
      (_: object, method: 'getUint8') =>
      (...parts: [number]): unknown => {
        try {
          return new DataView(this.source.buffer)[method](...parts)
        } catch {
          return detached()
        }
      }
    return new Proxy({}, { get }) as DataView
  }
}
