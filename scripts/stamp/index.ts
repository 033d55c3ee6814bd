/** Writes every `generated` folder under `src/`. */

import { rmSync } from 'node:fs'
import { stampClasses } from './classes.js'
import { stampFormats } from './formats.js'
import { stampKernels } from './kernels.js'
import { stampPorts } from './ports.js'

export async function stampAll(): Promise<void> {
  for (const room of ['atomic', 'backend', 'number']) rmSync(`src/${room}/generated`, { recursive: true, force: true })
  await stampKernels()
  stampFormats()
  stampPorts()
  stampClasses()
}
