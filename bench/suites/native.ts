/** The limit of the hardware. Needs a C compiler: `cc`, or the one that `CC` names. */

import { execFileSync } from 'node:child_process'
import { fileURLToPath } from 'node:url'

const source = fileURLToPath(new URL('../../../bench/support/native.c', import.meta.url))
const program = fileURLToPath(new URL('../support/native', import.meta.url))
execFileSync(process.env.CC ?? 'cc', ['-O2', source, '-o', program], { stdio: 'inherit' })
console.log(`\n${'Native code'.padEnd(56)}${'ns'.padStart(11)}`)
execFileSync(program, { stdio: 'inherit' })
