import assert from 'node:assert/strict'
import { execSync, spawnSync } from 'node:child_process'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { test } from 'node:test'
import { fileURLToPath, pathToFileURL } from 'node:url'
import { HOSTS } from '../../hosts/index.ts'
import { read, tokensOf } from '../docs/markdown.js'
import { chosen, project, runGuest, write } from './project.js'

const PAGE_BYTES = 0x10000
const pages = { initial: 2, maximum: 16 }
const [links, laps, rounds] = [4, 4, 9999]

function compile() {
  const [source, output] = [fileURLToPath(new URL('c-struct.c', import.meta.url)), join(project, 'c-struct.wasm')]
  const { status, error, stderr } = spawnSync('clang', [
    ...['--target=wasm32', '-O2', '-Wall', '-Werror', '-ffreestanding', '-nostdlib', '-matomics', '-mbulk-memory'],
    `-Wl,--no-entry,--import-memory,--shared-memory,--max-memory=${pages.maximum * PAGE_BYTES}`,
    ...[source, '-o', output],
  ])
  assert.equal(status, 0, `Could not compile, which needs Debian's clang and lld: ${error ?? stderr}`)
  return [...readFileSync(output)]
}

const code = compile()
const updates = 2 * laps * rounds
const expected = Array.from({ length: links }, (_, link) => ({
  tag: 7,
  small: updates % 2 ** 8,
  hits: updates,
  down: Int16Array.of(-updates)[0],
  bytes: String(BigInt(updates) * 0x100000001n),
  quarters: updates / 4,
  halves: updates / 2,
  busy: false,
  guarded: 7 * updates,
  arrivals: 2 * laps,
  // The last bytes of a page that did not exist at the start.
  next: (pages.initial + link + 1) * PAGE_BYTES - 56,
}))

for (const host of chosen(HOSTS)) {
  for (const backend of ['wasm', 'atomics']) {
    test(`${host}, on ${backend}: C and the library keep exact totals in one struct, while the memory grows`, async () => {
      const workers = host.startsWith('node') ? 'node' : 'web'
      const result = await runGuest(host, 'c-struct.js', { workers, backend, code, pages, links, laps, rounds })
      assert.deepEqual(result, { sizes: [56, 56], chain: expected })
    })
  }
}

test("the manual's C, command and TypeScript work together", async () => {
  const blocks = tokensOf(read('docs/interop.md'), 'code')
  const last = (language) => blocks.findLast(({ lang }) => lang === language).text
  write('stats.c', last('c'))
  write('stats.ts', last('ts'))
  execSync(last('sh'), { cwd: project })

  const { attach } = await import(pathToFileURL(join(project, 'stats.ts')))
  const module = new WebAssembly.Module(readFileSync(join(project, 'stats.wasm')))
  const memory = new WebAssembly.Memory({ ...pages, shared: true })
  const [one, other] = [await attach(module, memory), await attach(module, memory)]
  one.hit()
  other.stats.hits.add(2)
  assert.deepEqual(one.stats.toJSON(), { kind: 0, hits: 3, sum: 0 })
})
