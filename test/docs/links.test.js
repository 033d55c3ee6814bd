import assert from 'node:assert/strict'
import { existsSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { test } from 'node:test'
import GithubSlugger from 'github-slugger'
import { pages, read, root, tokensOf } from './markdown.js'

const plain = ({ tokens, text }) => tokens?.map(plain).join('') ?? text

function anchorsOf(page) {
  const slugger = new GithubSlugger()
  return tokensOf(read(page), 'heading').map((heading) => slugger.slug(plain(heading)))
}

/** The relative links and images in some Markdown, with the file and the anchor that each leads to. */
function linksIn(page, markdown = read(page)) {
  return tokensOf(markdown, 'link', 'image')
    .filter(({ href }) => !/^[a-z]+:/.test(href))
    .map(({ href }) => {
      const [path, anchor] = href.split('#').map(decodeURIComponent)
      return { href, anchor, file: path ? join(dirname(page), path) : page }
    })
}

const isBroken = ({ file, anchor }) => !existsSync(join(root, file)) || (anchor && !anchorsOf(file).includes(anchor))
const brokenIn = (page, markdown) =>
  linksIn(page, markdown)
    .filter(isBroken)
    .map(({ href }) => href)

for (const page of [...pages, 'ARCHITECTURE.md']) {
  test(`the links of ${page} lead somewhere`, () => assert.deepEqual(brokenIn(page), []))
}

test('a missing file, image or anchor is found, also in a table', () => {
  const markdown = '[a](#types) [b](#nothing) ![c](none.svg)\n\n| d |\n| - |\n| [e](none.md) [f](cells.md#bytes) |'
  assert.deepEqual(brokenIn('docs/atomics.md', markdown), ['#nothing', 'none.svg', 'none.md'])
})
