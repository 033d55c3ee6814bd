// Runs `vectors/operations.tsv`. It imports nothing, so that it also runs in a browser.

/** How the table's text maps to one type's values, and how a cell of that type is set and read. */
function notation(library, type) {
  const width = Number(/\d+$/.exec(type)?.[0])
  const integer = width > 32 ? BigInt : Number
  if (!/^AtomicF\d/.test(type)) {
    const parse = type === 'AtomicBool' ? (text) => text === 'true' : integer
    return {
      parse,
      set: (cell, text) => cell.store(parse(text)),
      holds: (cell, text) => Object.is(cell.load(), parse(text)),
      is: (value, text) => Object.is(value, parse(text)),
    }
  }
  const isNaN = (value) => Number.isNaN(width === 128 ? value.toNumber() : value)
  const parse = (text) => {
    const float = new library[type]()
    float.asBits().store(integer(text))
    return float.load()
  }
  return {
    parse,
    set: (cell, text) => cell.asBits().store(integer(text)),
    holds: (cell, text) => (text === 'nan' ? isNaN(cell.load()) : cell.asBits().load() === integer(text)),
    is(value, text) {
      if (text === 'nan') return isNaN(value)
      return width === 128 ? value.toBits() === integer(text) : Object.is(value, parse(text))
    },
  }
}

const WORDS = { true: true, false: false, undefined: undefined }

/** Returns what went wrong, if anything. */
function runRow(library, cell, [type, operation, before, list, returned, after]) {
  const { parse, set, holds, is } = notation(library, type)
  const operands = list === '-' ? [] : list.split(',').map(operation.startsWith('bit') ? Number : parse)
  try {
    set(cell, before)
    const result = cell[operation](...operands)
    if (!(returned in WORDS ? result === WORDS[returned] : is(result, returned))) return `returned ${String(result)}`
    return holds(cell, after) ? undefined : `left ${String(cell.load())}`
  } catch (error) {
    return `threw ${String(error)}`
  }
}

/**
 * Runs the rows of `text`, and returns how many ran and a line for each that failed.
 * `makeCell(type, operation)` gives the object that a row runs on, or undefined to leave the row out.
 */
export function runVectors(library, text, makeCell = (type) => new library[type]()) {
  const failures = []
  let checked = 0
  for (const line of text.trim().split(/\r?\n/).slice(1)) {
    const row = line.split('\t')
    const cell = makeCell(row[0], row[1])
    if (cell === undefined) continue
    checked++
    const failure = runRow(library, cell, row)
    if (failure) failures.push(`${row.join(' ')}: ${failure}`)
  }
  return { checked, failures }
}

/** One element of an atomic array, reached through the array's own index-first methods rather than `at`. */
export function elementOf(array, index) {
  return new Proxy(array, {
    get: (_, method) =>
      method === 'asBits' ? () => elementOf(array.asBits(), index) : (...rest) => array[method](index, ...rest),
  })
}
