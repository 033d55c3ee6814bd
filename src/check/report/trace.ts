/** The lines of a traced execution. */

import type { Note } from './notes.js'

const [HEAD, TAIL] = [150, 50]

export interface Line extends Note {
  readonly actor: string
  /** Plain accesses are no steps, and have no number. */
  readonly step: number | undefined
  readonly place: string
}

export function describeLine({ actor, values, call, source }: Line): string {
  return `${actor} (${[values, call && `in ${call}`, source && `at ${source}`].filter(Boolean).join(' ')})`
}

export function formatTrace(lines: readonly Line[]): string {
  const omitted = lines.length - HEAD - TAIL
  const shown = omitted > 0 ? lines.toSpliced(HEAD, omitted) : lines
  const rows = shown.map(({ step, actor, call, place, values, source }) => [
    String(step ?? ''),
    actor,
    call,
    place,
    values,
    source,
  ])
  const widths = rows[0]?.map((_, column) => Math.max(...rows.map((row) => row[column]?.length ?? 0))) ?? []
  const texts = rows.map((row) =>
    row
      .map((cell, column) => cell.padEnd(widths[column] ?? 0))
      .join('  ')
      .trimEnd(),
  )
  return (omitted > 0 ? texts.toSpliced(HEAD, 0, `... and ${omitted} more ...`) : texts).join('\n')
}
