/** Changes to source text that follow its syntax, and not the way that it is laid out. */

import ts from 'typescript'

export interface Edit {
  readonly start: number
  readonly end: number
  readonly text: string
}

export const parse = (source: string): ts.SourceFile => ts.createSourceFile('', source, ts.ScriptTarget.Latest, true)

/** A node and all below it, with their doc comments. */
export const nodesOf = (node: ts.Node): ts.Node[] => [node, ...node.getChildren().flatMap(nodesOf)]

export const hasModifier = (node: ts.Declaration, flag: ts.ModifierFlags): boolean =>
  (ts.getCombinedModifierFlags(node) & flag) !== 0

export const hasTag = (comment: ts.JSDoc, name: string): boolean =>
  comment.tags?.some(({ tagName }) => tagName.text === name) ?? false

/** The edits may not overlap. */
export function applyEdits(source: string, edits: readonly Edit[]): string {
  let result = ''
  let done = 0
  for (const { start, end, text } of [...edits].sort((a, b) => a.start - b.start)) {
    result += source.slice(done, start) + text
    done = end
  }
  return result + source.slice(done)
}
