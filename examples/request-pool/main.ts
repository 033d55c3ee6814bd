/** Calls a pool in both ways, and cancels a job that would run for hours. */

import { startPool } from './pool.js'

const pool = startPool(2)
const endless = pool.call({ kind: 'countPrimes', value: { below: 4e9 } }, AbortSignal.timeout(200))
console.log('blocking:', pool.callSync({ kind: 'sum', value: [1, 2, 3.5] }))
console.log('async:', await pool.call({ kind: 'countPrimes', value: { below: 1000 } }))
console.log('an error:', await pool.call({ kind: 'sum', value: [Infinity] }))
console.log('aborted:', await endless)
pool.stop()
