interface Cache<Key, Value> {
  get(key: Key): Value | undefined
  set(key: Key, value: Value): unknown
}

/** The value that a `Map` or `WeakMap` has for `key`, which `make` supplies the first time. */
export function cached<Key, Value>(cache: Cache<Key, Value>, key: Key, make: (key: Key) => Value): Value {
  let value = cache.get(key)
  if (value === undefined) {
    value = make(key)
    cache.set(key, value)
  }
  return value
}

/** A `Map` that forgets everything when it is full, for what can always be made again. */
export class BoundedCache<Key, Value> extends Map<Key, Value> {
  constructor(readonly most: number) {
    super()
  }

  override set(key: Key, value: Value): this {
    if (this.size >= this.most) this.clear()
    return super.set(key, value)
  }
}
