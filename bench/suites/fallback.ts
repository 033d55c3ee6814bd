import { configure } from 'portable-atomics'
import { heading } from '../support/compare.js'
import { compareIntegers } from '../support/integers.js'
import { useEveryType } from '../support/warm.js'

configure({ backend: 'atomics' })
useEveryType()
heading('One thread, atomics backend')
await compareIntegers(['I32', 'U32'], () => 1.25)
