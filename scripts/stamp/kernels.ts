/** Assembles the WebAssembly text in `src/backend/kernel`, once per type, into arrays of bytes. */

import { readFileSync } from 'node:fs'
import loadWabt from 'wabt'
import * as operations from '../../src/backend/operations.js'
import { write } from './template.js'
import { FLOATS, INTEGERS, rangeOf, type Storage } from './types.js'

type Fillings = Readonly<Record<string, string | number | bigint>>

const read = (name: string): string => readFileSync(`src/backend/kernel/${name}.wat`, 'utf8')

function access(type: Storage): Fillings {
  const { bits, signed } = type
  const narrow = bits < 32
  const truncate = narrow ? `(i32.and (i32.const ${2 ** bits - 1}))` : ''
  const [least, greatest] = rangeOf(type)
  return {
    T: bits === 64 ? 'i64' : 'i32',
    N: narrow ? bits : '',
    U: narrow ? '_u' : '',
    S: signed ? 's' : 'u',
    ADDRESS: bits === 8 ? '(local.get $at)' : `(i32.shl (local.get $at) (i32.const ${Math.log2(bits / 8)}))`,
    TRUNCATE: truncate,
    EXTEND: narrow && signed ? `(i32.extend${bits}_s)` : truncate,
    LEAST: least,
    GREATEST: greatest,
    SIGN: 1n << BigInt(bits - 1),
  }
}

function conversions({ bits }: Storage): Fillings {
  if (bits === 16) {
    const [ENCODE, DECODE] = ['(call $encodeHalf)', '(call $decodeHalf)']
    return { HELPERS: read('half'), ENCODE, DECODE, ROUND: ENCODE + DECODE }
  }
  const canonical = (nan: string): string => `(select ${nan} (f64.eq (local.get $x) (local.get $x)))`
  return bits === 32
    ? {
        HELPERS: '',
        ENCODE: `(local.tee $x) (f32.demote_f64) (i32.reinterpret_f32) ${canonical('(i32.const 0x7fc00000)')}`,
        DECODE: '(f32.reinterpret_i32) (f64.promote_f32)',
        ROUND: '(f32.demote_f64) (f64.promote_f32)',
      }
    : {
        HELPERS: '',
        ENCODE: `(local.tee $x) (i64.reinterpret_f64) ${canonical('(i64.const 0x7ff8000000000000)')}`,
        DECODE: '(f64.reinterpret_i64)',
        ROUND: '',
      }
}

export async function stampKernels(): Promise<void> {
  const wabt = await loadWabt()
  const assemble = (exportName: string, file: string, fillings: Fillings): string => {
    const known: Fillings = { ...operations, ...fillings }
    const text = read(file).replace(/\{(\w+)\}/g, (_, name: string) => {
      if (known[name] === undefined) throw new Error(`${file}.wat uses the unknown placeholder {${name}}.`)
      return String(known[name])
    })
    const module = wabt.parseWat(`${file}.wat`, text, { threads: true })
    const { buffer } = module.toBinary({})
    if (!WebAssembly.validate(new Uint8Array(buffer))) module.validate()
    return `export const ${exportName} = (): number[] => [${buffer.join()}]`
  }
  const upTo64 = ({ bits }: Storage): boolean => bits <= 64
  write(
    'src/backend/generated/kernels.ts',
    [
      ...INTEGERS.filter(upTo64).map((type) => assemble(`bytes${type.id}`, 'integer', access(type))),
      ...FLOATS.filter(upTo64).map((type) =>
        assemble(`bytes${type.id}`, 'float', { ...access(type), ...conversions(type) }),
      ),
      assemble('fenceBytes', 'fence', {}),
      assemble('wideBytes', 'wide', {}),
      assemble('sipHashBytes', 'siphash', {}),
      assemble('counterBytes', 'counter', {}),
    ].join('\n'),
  )
}
