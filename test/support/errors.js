import assert from 'node:assert/strict'

const CLASSES = {
  ERR_DETACHED: 'TypeError',
  ERR_INVALID_ORDERING: 'TypeError',
  ERR_INVALID_PARCEL: 'TypeError',
  ERR_INVALID_TYPE: 'TypeError',
  ERR_NO_COERCION: 'TypeError',
  ERR_MISALIGNED: 'RangeError',
  ERR_OUT_OF_BOUNDS: 'RangeError',
  ERR_OUT_OF_MEMORY: 'RangeError',
  ERR_OUT_OF_RANGE: 'RangeError',
}

/** Asserts that `fn` throws the library's error `code`, of the class that goes with that code. */
export function refuses(fn, code, message = /./) {
  assert.throws(fn, { name: CLASSES[code] ?? 'Error', code, message })
}
