/** Whether this thread makes code from text, and the one place where it does. */

import { host } from './host.js'

export const codeGeneration: { wanted?: boolean | undefined; allowed?: boolean } = {}

/** Throws where the host refuses. */
export function makeFunction(parameters: readonly string[], body: string): (...values: unknown[]) => unknown {
  // eslint-disable-next-line @typescript-eslint/no-implied-eval -- compiled layouts, whose text `Source` makes
  return new Function(...parameters, body) as (...values: unknown[]) => unknown
}

function isAllowed(): boolean {
  try {
    return makeFunction(['same'], 'return same')(true) === true
  } catch {
    return false
  }
}

export function mayCompile(): boolean {
  // A browser is not even asked, since a content security policy reports the attempt.
  if (!(codeGeneration.wanted ?? (!!host.process?.getBuiltinModule && !host.document))) return false
  codeGeneration.allowed ??= isAllowed()
  return codeGeneration.allowed
}
