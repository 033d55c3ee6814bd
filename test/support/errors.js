import assert from 'node:assert/strict'

const CLASSES = {
  ERR_CANNOT_BLOCK: 'TypeError',
  ERR_COUNT_OVERFLOW: 'RangeError',
  ERR_COUNT_UNDERFLOW: 'RangeError',
  ERR_DETACHED: 'TypeError',
  ERR_INVALID_ADDRESS: 'RangeError',
  ERR_INVALID_LAYOUT: 'TypeError',
  ERR_INVALID_ORDERING: 'TypeError',
  ERR_INVALID_PARCEL: 'TypeError',
  ERR_INVALID_PART: 'TypeError',
  ERR_INVALID_TYPE: 'TypeError',
  ERR_LAYOUT_LIMIT: 'RangeError',
  ERR_MESSAGE_TOO_DEEP: 'RangeError',
  ERR_MESSAGE_TOO_LARGE: 'RangeError',
  ERR_MISALIGNED: 'RangeError',
  ERR_NOT_SHAREABLE: 'TypeError',
  ERR_NO_COERCION: 'TypeError',
  ERR_OUT_OF_BOUNDS: 'RangeError',
  ERR_OUT_OF_MEMORY: 'RangeError',
  ERR_OUT_OF_RANGE: 'RangeError',
  ERR_READ_ONLY: 'TypeError',
  ERR_TIMEOUT: 'TimeoutError',
  ERR_UNKNOWN_FIELD: 'TypeError',
  ERR_WRONG_HEAP: 'TypeError',
}

/** Asserts that `fn` throws the library's error `code`, of the class that goes with that code. */
export function refuses(fn, code, message = /./) {
  assert.throws(fn, { name: CLASSES[code] ?? 'Error', code, message })
}
