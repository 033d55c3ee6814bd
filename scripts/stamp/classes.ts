/**
 * Stamps the atomic classes from `src/atomic/templates`. Each type gets its own copy of every method, because an
 * engine optimises a function for all the types that have passed through it.
 */

import ts from 'typescript'
import { type Bindings, readTemplate, stamp, type Template, write } from './template.js'
import { bitsOf, FLOATS, formatOf, INTEGERS, integerValue, openerOf, type Source, type Storage } from './types.js'

/** The shell of a class. A `field` class is not atomic: it has the same methods on an ordinary field. */
type Shape = 'scalar' | 'array' | 'field'

interface AtomicType {
  /** `U32` in `AtomicU32`. */
  readonly suffix: string
  readonly storage: Storage
  readonly summary: string
  readonly families: (shape: Shape) => string[]
  readonly bindings: Bindings
}

const moduleOf = (suffix: string, shape: Shape): string =>
  `atomic/generated/${suffix.toLowerCase()}${shape === 'scalar' ? '' : `-${shape}`}`

const nameOf = (suffix: string, shape: Shape): string => `Atomic${suffix}${shape === 'array' ? 'Array' : ''}`
const sourceOf = (suffix: string, shape: Shape): Source => [nameOf(suffix, shape), moduleOf(suffix, shape)]

function integer(storage: Storage, suffix = storage.id): AtomicType {
  const { bits, signed } = storage
  const Value = integerValue(bits)
  return {
    suffix,
    storage,
    summary: `${signed ? 'A signed' : 'An unsigned'} ${bits}-bit integer that threads can share, held as a \`${Value}\`.`,
    families: () => ['bitwise', 'integer', 'overflow', ...(bits === 32 || bits === 64 ? ['waiting'] : [])],
    bindings: {
      Value,
      Input: bits > 32 ? 'bigint | number' : 'number',
      Json: bits > 32 ? 'string' : 'number',
      TypePort: [`IntegerPort<${Value}>`, 'backend/port'],
    },
  }
}

function float(storage: Storage): AtomicType {
  const { id, bits } = storage
  const value = bits === 128 ? 'Float128' : 'number'
  const Value = bits === 128 ? ([value, 'number/float128'] as const) : value
  return {
    suffix: id,
    storage,
    summary: `An IEEE binary${bits} float that threads can share, held as a \`${value}\` and compared by its bits.`,
    families: (shape) => ['float', `float-${shape}`],
    bindings: {
      Value,
      Input: Value,
      Json: bits === 128 ? 'string' : '(number | string)',
      TypePort: [`FloatPort<${value}, ${integerValue(bits)}>`, 'backend/port'],
      BitsClass: sourceOf(bitsOf(storage).id, 'scalar'),
      BitsArray: sourceOf(bitsOf(storage).id, 'array'),
    },
  }
}

const I32 = { id: 'I32', bits: 32, signed: true }
const U32 = bitsOf(I32)

const BOOL: AtomicType = {
  suffix: 'Bool',
  storage: { id: 'Bool', bits: 8, signed: false },
  summary: 'A boolean that threads can share, in one byte.',
  families: () => ['bool'],
  bindings: { Value: 'boolean', Input: 'boolean', Json: 'boolean', TypePort: ['BoolPort', 'backend/bool-port'] },
}

const WITH_ARRAYS: readonly AtomicType[] = [
  BOOL,
  ...INTEGERS.map((storage) => integer(storage)),
  integer(I32, 'Isize'),
  integer(U32, 'Usize'),
  ...FLOATS.map(float),
]

const POINTER: AtomicType = {
  ...integer(U32, 'Ptr'),
  summary: 'A 32-bit byte address that threads can share, 0 for null.',
  families: () => ['bitwise', 'address', 'pointer'],
}

/** Each serves all widths of its kind, and so finds its name and format in the instance. */
function field(suffix: string, { storage, bindings }: AtomicType, families: string[]): AtomicType {
  const { Value, Json } = bindings as Record<string, string>
  const FieldFormat: Source =
    suffix === 'Bool'
      ? ['Format<boolean, number, boolean>', 'number/format']
      : [`IntegerFormat<${Value ?? ''}, ${Json ?? ''}>`, 'number/integer']
  return {
    suffix,
    storage,
    summary: 'A cell with the methods of an atomic, on a field that only one thread can reach.',
    families: () => families,
    bindings: { ...bindings, FieldFormat, NAME: 'this.name', FORMAT: 'this.format' },
  }
}

const FIELDS = [
  field('Bool', BOOL, ['bool']),
  field('Number', integer(I32), ['bitwise', 'integer', 'overflow']),
  field('Bigint', integer({ id: 'I64', bits: 64, signed: true }), ['bitwise', 'integer', 'overflow']),
  field('Ptr', POINTER, ['bitwise', 'address']),
]

function classOf({ file }: Template): ts.ClassDeclaration {
  const found = file.statements.find(ts.isClassDeclaration)
  if (!found) throw new Error(`${file.fileName} has no class.`)
  return found
}

/** The text of each member by name, with the overloads of one member together. */
function membersOf(template: Template): Map<string, string> {
  const members = new Map<string, string>()
  for (const member of classOf(template).members) {
    const isStatic = ts.getCombinedModifierFlags(member) & ts.ModifierFlags.Static
    const name = (isStatic ? 'static ' : '') + (member.name?.getText() ?? 'constructor')
    members.set(name, (members.get(name) ?? '') + member.getFullText())
  }
  return members
}

/** Rewrites a family's member for the shell that it joins. */
function adapt(member: string, shape: Shape): string {
  const own = shape === 'field' ? member : member.replace(/this\.(port|access|slot)\b/g, 'this.#$1')
  if (shape === 'array') return own
  return own
    .replaceAll('this.#slot(index)', 'this.#at')
    .replaceAll('this.slot(index)', '0')
    .replace(/\(\s*index(: number)?(,\s*|(?=\)))/g, '(')
}

function stampClass({ suffix, storage, summary, families, bindings }: AtomicType, shape: Shape): void {
  const read = (name: string): Template => readTemplate(`src/atomic/templates/${name}.ts`)
  const shell = read(shape)
  const parts = ['common', ...families(shape), ...(storage.bits === 128 ? [`wide-${shape}`] : [])].map(read)
  const members = membersOf(shell)
  for (const part of parts) for (const [name, text] of membersOf(part)) members.set(name, adapt(text, shape))

  const declaration = classOf(shell)
  const head = shell.file.text.slice(declaration.getFullStart(), declaration.members.pos).replace('SUMMARY', summary)
  const imports = new Map([shell, ...parts].flatMap((template) => [...template.imports]))
  const size = storage.bits / 8
  const body = `${head}${[...members.values()].join('')}\n}`
  const element = shape === 'array' && { [nameOf(suffix, 'scalar')]: sourceOf(suffix, 'scalar') }
  const constants = {
    NAME: `'${nameOf(suffix, shape)}'`,
    FORMAT: formatOf(storage),
    openPort: openerOf(storage),
    // A 128-bit value is followed by its lock.
    BYTE_LENGTH: String(size === 16 ? 32 : size),
    ALIGNMENT: String(size),
    UNIT: String(Math.min(size, 8)),
  }
  stamp(`src/${moduleOf(suffix, shape)}.ts`, { imports, body }, suffix, { ...element, ...bindings }, constants)
}

export function stampClasses(): void {
  for (const type of FIELDS) stampClass(type, 'field')
  const sources: Source[] = []
  for (const type of [...WITH_ARRAYS, POINTER]) {
    for (const shape of type === POINTER ? (['scalar'] as const) : (['scalar', 'array'] as const)) {
      stampClass(type, shape)
      sources.push(sourceOf(type.suffix, shape))
    }
  }
  write(
    'src/atomic/generated/public.ts',
    sources.map(([name, module]) => `export { ${name} } from '../../${module}.js'`).join('\n'),
  )
  // By name, since a minifier renames the classes themselves.
  const table = (shape: Shape): string => WITH_ARRAYS.map(({ suffix }) => nameOf(suffix, shape)).join(', ')
  write(
    'src/atomic/generated/index.ts',
    [
      `import { ${table('scalar')}, ${table('array')} } from './public.js'`,
      "export * from './public.js'",
      `export const atomicClasses = () => ({ ${table('scalar')} })`,
      `export const atomicArrayClasses = () => ({ ${table('array')} })`,
    ].join('\n'),
  )
}
