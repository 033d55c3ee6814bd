import { host } from './host.js'

export function warn(code: string, message: string): void {
  const { process, console } = host as {
    process?: { emitWarning?(message: string, options: { code: string }): void }
    console?: { warn(message: string): void }
  }
  if (process?.emitWarning) process.emitWarning(message, { code })
  else console?.warn(`[${code}] ${message}`)
}
