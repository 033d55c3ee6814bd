/** Stamps the ports of each storage type from `src/backend/templates`. */

import { type Bindings, readTemplate, stamp } from './template.js'
import { bitsOf, FLOATS, formatOf, INTEGERS, integerValue, openerOf, type Source } from './types.js'

function from(name: string, suffix: string, types: Bindings, constants?: Bindings): void {
  const template = readTemplate(`src/backend/templates/${name}.ts`)
  stamp(`src/backend/generated/${name}-${suffix.toLowerCase()}.ts`, template, suffix, types, constants)
}

const kernelOf = (id: string): Source => [`bytes${id}`, 'backend/generated/kernels']

export function stampPorts(): void {
  from('step', 'Number', { Value: 'number', FOR_BIGINT: 'false' })
  from('step', 'Bigint', { Value: 'bigint', FOR_BIGINT: 'true' })

  for (const type of INTEGERS.filter(({ bits }) => bits <= 64)) {
    const { id, bits, signed } = type
    const step = bits === 64 ? 'Bigint' : 'Number'
    // A kernel takes and gives 32 signed bits as they are. The protocols use that type, and an engine inlines only so much code.
    const [raw, fromRaw] = id === 'I32' ? ['', ''] : ['INTEGER.raw', 'INTEGER.fromRaw']
    const values = { Value: integerValue(bits), raw, fromRaw }
    const kernelPort = (place: string): Source => {
      from('kernel-port', place + id, values, { INTEGER: formatOf(type) })
      return [`Port${place}${id}`, `backend/generated/kernel-port-${(place + id).toLowerCase()}`]
    }
    if (id === 'I32') kernelPort('Heap')
    from(
      'integer-port',
      id,
      { ...values, HomePort: kernelPort('Home'), AwayPort: kernelPort('Away') },
      {
        INTEGER: formatOf(type),
        // Narrow slots are signed, so that no value crosses into the engine as a heap number.
        SLOTS: bits === 64 ? (signed ? 'BigInt64Array' : 'BigUint64Array') : `Int${bits}Array`,
        kernelBytes: kernelOf(id),
        step: [`step${step}`, `backend/generated/step-${step.toLowerCase()}`],
      },
    )
  }

  for (const type of FLOATS) {
    const { id, bits } = type
    const [Bits, openBits] = [integerValue(bits), openerOf(bitsOf(type))]
    const Value = bits === 128 ? (['Float128', 'number/float128'] as const) : 'number'
    from('coded-port', id, { Bits, Value }, { openBits, FLOAT: formatOf(type) })
    if (bits === 128) continue
    const openCoded: Source = [`openCoded${id}`, `backend/generated/coded-port-${id.toLowerCase()}`]
    from('float-port', id, { Bits }, { openBits, openCoded, FLOAT: formatOf(type), kernelBytes: kernelOf(id) })
  }
}
