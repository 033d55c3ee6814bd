/** The whole build. `--no-types` leaves out the slow half, the declarations. */

import { rmSync } from 'node:fs'
import { bundleChecker, bundleLibrary, compilePrograms } from './bundle.js'
import { refuseCircles } from './circles.js'
import { stampAll } from './stamp/index.js'

for (const folder of ['dist', 'build']) rmSync(folder, { recursive: true, force: true })
await stampAll()
refuseCircles()
await bundleLibrary()
await bundleChecker()
await compilePrograms()
if (!process.argv.includes('--no-types')) await (await import('./declare.js')).declare()
