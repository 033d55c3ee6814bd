/** Warnings go where the host's own do, so that a program can filter them by their code. */

import { host } from './host.js'

interface Outlets {
  process?: { emitWarning?(message: string, options: { code: string }): void }
  console?: { warn(text: string): void }
}

/** Tells the user of a fault, by default that something will not be recovered, where no call could throw. */
export function warn(message: string, code = 'WARN_NOT_RECOVERED'): void {
  const { process, console } = host as Outlets
  if (process?.emitWarning) process.emitWarning(message, { code })
  else console?.warn(`[${code}] ${message}`)
}
