import { configure } from 'portable-atomics'
import { compare, heading } from '../support/compare.js'
import { integerOperations } from '../support/operations.js'
import { useEveryType } from '../support/warm.js'

configure({ backend: 'atomics' })
useEveryType()
heading('One thread, atomics backend')
for (const comparison of integerOperations(['I32', 'U32'])) await compare({ ...comparison, target: 1.25 })
