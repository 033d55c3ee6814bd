import { readFileSync } from 'node:fs'

export const VECTORS = readFileSync(new URL('../vectors/operations.tsv', import.meta.url), 'utf8')

/** What `runVectors` returns when it runs every row and all pass. */
export const ALL_PASS = { checked: 3450, failures: [] }
