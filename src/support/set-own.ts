/** An assignment that no prototype sees. */
export function defineOwn(object: object, key: string, value: unknown): void {
  Object.defineProperty(object, key, { value, enumerable: true, writable: true, configurable: true })
}

/** An assignment to a plain object, for which `__proto__` is a key like any other. */
export function setOwn(object: object, key: string, value: unknown): void {
  if (key === '__proto__') defineOwn(object, key, value)
  else (object as Record<string, unknown>)[key] = value
}
