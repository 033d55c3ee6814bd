/** A `DataView` and typed arrays that report their plain accesses. */

export interface Recorder {
  record(kind: 'read' | 'write', buffer: ArrayBufferLike, start: number, end: number, value?: unknown): void
}

type Method = (this: unknown, ...parts: unknown[]) => unknown

export function watchedDataView(recorder: Recorder): DataViewConstructor {
  class Watched extends DataView<ArrayBufferLike> {}
  for (const name of Object.getOwnPropertyNames(DataView.prototype)) {
    const [, verb, bits] = /^(get|set)\D+(\d+)$/.exec(name) ?? []
    if (!verb) continue
    const method = Reflect.get(DataView.prototype, name) as Method
    Reflect.set(Watched.prototype, name, function (this: DataView, at: number, ...rest: unknown[]) {
      const result = method.call(this, at, ...rest)
      const start = this.byteOffset + at
      recorder.record(
        verb === 'get' ? 'read' : 'write',
        this.buffer,
        start,
        start + Number(bits) / 8,
        result ?? rest[0],
      )
      return result
    })
  }
  return Watched as DataViewConstructor
}

const originals = new WeakMap<object, Uint8Array>()

/** The typed array behind a watched one, for the engine's functions that refuse a proxy. */
export const unwatched = <Elements extends object>(elements: Elements): Elements =>
  (originals.get(elements) as Elements | undefined) ?? elements

export function watchElements(elements: Uint8Array, recorder: Recorder): Uint8Array {
  const touch = (kind: 'read' | 'write', array: Uint8Array, value?: unknown): void => {
    if (array.length > 0)
      recorder.record(kind, array.buffer, array.byteOffset, array.byteOffset + array.byteLength, value)
  }
  const part = (start?: unknown, end?: unknown): Uint8Array => elements.subarray(start as number, end as number)

  function call(name: string | symbol, method: Method, given: unknown[]): unknown {
    const parts = given.map((item) => unwatched(item as object))
    const result = method.apply(elements, parts)
    if (name === 'subarray') return watchElements(result as Uint8Array, recorder)
    if (name === 'set') {
      const [source, offset = 0] = parts as [Uint8Array, number?]
      if (source !== given[0]) touch('read', source)
      touch('write', part(offset, offset + source.length))
    } else if (name === 'copyWithin') {
      const source = part(parts[1], parts[2])
      touch('read', source)
      touch('write', part(parts[0]).subarray(0, source.length))
    } else if (name === 'fill') touch('write', part(parts[1], parts[2]))
    else touch(name === 'sort' || name === 'reverse' ? 'write' : 'read', name === 'slice' ? part(...parts) : elements)
    return result === elements ? watched : result
  }

  const watched: Uint8Array = new Proxy(elements, {
    get(_, name) {
      const value: unknown = Reflect.get(elements, name)
      if (typeof value === 'function' && name !== 'constructor')
        return (...given: unknown[]) => call(name, value as Method, given)
      if (typeof name === 'string' && /^\d/.test(name)) touch('read', part(Number(name), Number(name) + 1), value)
      return value
    },
    set(_, name, value) {
      if (typeof name === 'string' && /^\d/.test(name)) touch('write', part(Number(name), Number(name) + 1), value)
      return Reflect.set(elements, name, value)
    },
  })
  originals.set(watched, elements)
  return watched
}
