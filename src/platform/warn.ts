/** Warnings go where the host's own do, so that a program can filter them by their code. */

import { host } from './host.js'

interface Outlets {
  process?: { emitWarning?(message: string, options: { code: string }): void }
  console?: { warn(text: string): void }
}

const CODE = 'WARN_NOT_RECOVERED'

/** Tells the user that something will not be recovered, where no call could throw. */
export function warn(message: string): void {
  const { process, console } = host as Outlets
  if (process?.emitWarning) process.emitWarning(message, { code: CODE })
  else console?.warn(`[${CODE}] ${message}`)
}
