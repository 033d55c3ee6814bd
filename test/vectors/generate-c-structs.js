// Writes `c-structs.jsonl`: seeded random structs, with the sizes and offsets that gcc gives them.
// Run it as `node test/vectors/generate-c-structs.js`. The tests need only its output.

import { execFileSync } from 'node:child_process'
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'

const STRUCTS = 200
const C_TYPES = {
  bool: '_Bool',
  i128: '__int128',
  u128: 'unsigned __int128',
  f16: '_Float16',
  f32: 'float',
  f64: 'double',
  AtomicBool: '_Atomic _Bool',
  AtomicF32: '_Atomic float',
  AtomicF64: '_Atomic double',
}
for (const width of [8, 16, 32, 64]) {
  Object.assign(C_TYPES, {
    [`i${width}`]: `int${width}_t`,
    [`u${width}`]: `uint${width}_t`,
    [`AtomicI${width}`]: `_Atomic int${width}_t`,
    [`AtomicU${width}`]: `_Atomic uint${width}_t`,
  })
}
const SCALARS = Object.keys(C_TYPES)

let seed = 20_240_229
const below = (limit) => (seed = (seed * 48_271) % 0x7fffffff) % limit

const randomStruct = (depth) => ['struct', ...Array.from({ length: 1 + below(6) }, () => randomType(depth))]

function randomType(depth) {
  const choice = depth > 2 ? 0 : below(20)
  if (choice < 12) return SCALARS[below(SCALARS.length)]
  if (choice < 14) return ['utf8', 1 + below(20)]
  if (choice < 17) return ['array', randomType(depth + 1), below(6)]
  return choice < 19 ? randomStruct(depth + 1) : ['padded', randomType(depth + 1)]
}

const typedefs = []

function declare(type) {
  if (typeof type === 'string') return C_TYPES[type]
  const [kind, ...parts] = type
  const [before, after = ''] = {
    utf8: () => ['char', `[${parts[0]}]`],
    array: () => [declare(parts[0]), `[${parts[1]}]`],
    padded: () => [`struct { _Alignas(64) ${declare(parts[0])} inner; }`],
    struct: () => [`struct { ${parts.map((part, index) => `${declare(part)} f${index};`).join(' ')} }`],
  }[kind]()
  const name = `t${typedefs.length}`
  typedefs.push(`typedef ${before} ${name}${after};`)
  return name
}

const types = Array.from({ length: STRUCTS }, () => randomStruct(0))
const prints = types.map((type) => {
  const name = declare(type)
  const numbers = [`sizeof(${name})`, `_Alignof(${name})`, ...type.slice(1).map((_, i) => `offsetof(${name}, f${i})`)]
  return `printf("${numbers.map(() => '%zu').join(' ')}\\n", ${numbers.join(', ')});`
})
const headers = ['stddef', 'stdint', 'stdio'].map((name) => `#include <${name}.h>`)
const input = [...headers, ...typedefs, 'int main(void) {', ...prints, '}'].join('\n')

const folder = mkdtempSync(join(tmpdir(), 'c-structs-'))
try {
  const program = join(folder, 'offsets')
  execFileSync('gcc', ['-std=gnu11', '-x', 'c', '-o', program, '-'], { input })
  const lines = execFileSync(program, { encoding: 'utf8' }).trim().split('\n')
  const rows = lines.map((line, index) => {
    const [size, alignment, ...offsets] = line.split(' ').map(Number)
    return `${JSON.stringify({ size, alignment, offsets, type: types[index] })}\n`
  })
  writeFileSync(new URL('c-structs.jsonl', import.meta.url), rows.join(''))
} finally {
  rmSync(folder, { recursive: true })
}
