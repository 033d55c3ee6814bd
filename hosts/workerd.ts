/** Cloudflare's workerd, which has one thread and runs only what is bundled. `workerd test` opens no socket. */

import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { installed } from './programs.js'
import { Session } from './session.js'

const TIME_LIMIT = 60_000

const configuration = (compatibilityDate: string): string => `
using Workerd = import "/workerd/workerd.capnp";
const config :Workerd.Config = (
  services = [
    (name = "main", worker = (
      modules = [(name = "main.js", esModule = embed "main.js")],
      compatibilityDate = "${compatibilityDate}",
      bindings = [(name = "self", service = "main")],
    )),
    (name = "internet", network = (allow = [])),
  ],
);`

/**
 * Runs the `test` handler of a bundled module, and rejects if that fails. The handler reaches the module's own `fetch`
 * through `env.self`.
 */
export async function testInWorkerd(bundle: string, compatibilityDate: string): Promise<void> {
  const program = process.env['HOST_WORKERD'] ?? installed('@cloudflare/workerd-linux-64/bin/workerd')
  const session = new Session()
  try {
    writeFileSync(join(session.folder, 'main.js'), bundle)
    writeFileSync(join(session.folder, 'config.capnp'), configuration(compatibilityDate))
    const child = session.start(program, ['test', 'config.capnp'], {}, { cwd: session.folder })
    const timer = setTimeout(() => child.process.kill('SIGKILL'), TIME_LIMIT)
    session.atEnd(() => clearTimeout(timer))
    const status = await child.ended
    if (status !== 0) throw new Error(`workerd ended with ${status}:\n${session.output}`)
  } finally {
    await session.end()
  }
}
