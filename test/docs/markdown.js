import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { marked } from 'marked'

export const root = fileURLToPath(new URL('../..', import.meta.url))

export const read = (path) => readFileSync(join(root, path), 'utf8')

/** The paths of the manual's pages, from the root. */
export const pages = [
  'README.md',
  ...readdirSync(join(root, 'docs'))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
]

/** The tokens of some types, at any depth. */
export function tokensOf(markdown, ...types) {
  const found = []
  marked.walkTokens(marked.lexer(markdown), (token) => void (types.includes(token.type) && found.push(token)))
  return found
}
