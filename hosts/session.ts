/** The processes and the temporary folder of one run, which all end with it. */

import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process'
import { mkdtempSync } from 'node:fs'
import { rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'

export interface Child {
  readonly process: ChildProcessWithoutNullStreams
  /** The exit code, the signal, or why the program did not start. */
  readonly ended: Promise<number | string>
}

interface StartOptions {
  cwd?: string
  stopSignal?: NodeJS.Signals
}

export class Session {
  readonly folder = mkdtempSync(join(tmpdir(), 'portable-atomics-'))
  /** The end of what the processes have printed. */
  output = ''
  readonly #stops: (() => unknown)[] = []

  /** Starts a program whose home is the session's folder, so that it meets no settings and leaves no files. */
  start(
    program: string,
    args: string[],
    variables: object = {},
    { cwd, stopSignal = 'SIGKILL' }: StartOptions = {},
  ): Child {
    const env = { PATH: process.env['PATH'], HOME: this.folder, TMPDIR: this.folder, NO_COLOR: '1', ...variables }
    const child = spawn(program, args, { env, cwd })
    for (const stream of [child.stdout, child.stderr]) {
      stream.on('data', (chunk) => (this.output = (this.output + String(chunk)).slice(-4000)))
    }
    const ended = new Promise<number | string>((resolve) => {
      child.on('error', (error) => resolve(error.message))
      child.on('close', (code, signal) => resolve(code ?? String(signal)))
    })
    this.atEnd(() => {
      child.kill(stopSignal)
      // A browser's own children hold these pipes for a while longer.
      child.stdout.destroy()
      child.stderr.destroy()
      return ended
    })
    return { process: child, ended }
  }

  atEnd(stop: () => unknown): void {
    this.#stops.unshift(stop)
  }

  async end(): Promise<void> {
    for (const stop of this.#stops) await stop()
    await rm(this.folder, { recursive: true, force: true, maxRetries: 10 })
  }
}
