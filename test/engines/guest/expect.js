/** Assertions for hosts that have no `node:assert`. */

const show = (value) => JSON.stringify(value, (_, item) => (typeof item === 'object' ? item : `${typeof item} ${item}`))

/** Compares primitives, and arrays and plain objects of them. */
export function same(actual, expected) {
  if (show(actual) !== show(expected)) throw new Error(`Expected ${show(expected)}, but got ${show(actual)}`)
}

/** Resolves to what `action` throws or rejects with, which must have this `code`. */
export async function fails(code, action) {
  try {
    await action()
  } catch (error) {
    if (error.code === code) return error
    throw error
  }
  throw new Error(`No ${code} from ${action}`)
}

export const delay = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds))

export async function until(condition) {
  while (!condition()) await delay(1)
}
