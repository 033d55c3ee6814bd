import { startDisplay } from './browsers.js'
import { type Host, programOf } from './programs.js'
import { Session } from './session.js'

/** The version that a host's program prints of itself. */
export async function versionOf(host: Host): Promise<string> {
  const session = new Session()
  try {
    const variables = host === 'webkit' ? { DISPLAY: await startDisplay(session) } : {}
    const status = await session.start(programOf(host), ['--version'], variables).ended
    const version = /\d+\.\d+\.\d+[\w.]*/.exec(session.output)?.[0]
    if (status === 0 && version) return version
    throw new Error(`${host} --version ended with ${status}:\n${session.output}`)
  } finally {
    await session.end()
  }
}
