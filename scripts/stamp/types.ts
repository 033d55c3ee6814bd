/** The table from which classes, ports and kernels are stamped. */

export interface Storage {
  /** `U32`, `F64`: names the format, the port and the kernel. */
  readonly id: string
  readonly bits: number
  readonly signed: boolean
}

const WIDTHS = [8, 16, 32, 64, 128]

export const INTEGERS: readonly Storage[] = WIDTHS.flatMap((bits) => [
  { id: `I${bits}`, bits, signed: true },
  { id: `U${bits}`, bits, signed: false },
])
export const FLOATS: readonly Storage[] = WIDTHS.slice(1).map((bits) => ({ id: `F${bits}`, bits, signed: true }))

export function rangeOf({ bits, signed }: Storage): readonly [least: bigint, greatest: bigint] {
  const least = signed ? -(1n << BigInt(bits - 1)) : 0n
  return [least, least + (1n << BigInt(bits)) - 1n]
}

export const integerValue = (bits: number): string => (bits > 32 ? 'bigint' : 'number')

/** A name, and the module that exports it, relative to `src/`. */
export type Source = readonly [name: string, module: string]

export function formatOf({ id }: Storage): Source {
  if (id === 'Bool') return ['BOOL', 'number/bool']
  return [id, id === 'F128' ? 'number/float128' : id.startsWith('F') ? 'number/float' : 'number/generated/integers']
}

export function openerOf({ id, bits }: Storage): Source {
  const file = id.toLowerCase()
  if (id === 'Bool') return ['openBool', 'backend/bool-port']
  if (id === 'F128') return ['openCodedF128', 'backend/generated/coded-port-f128']
  if (id.startsWith('F')) return [`open${id}`, `backend/generated/float-port-${file}`]
  return [`open${id}`, bits === 128 ? 'backend/wide-port' : `backend/generated/integer-port-${file}`]
}

export const bitsOf = ({ bits }: Storage): Storage => ({ id: `U${bits}`, bits, signed: false })
