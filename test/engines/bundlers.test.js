/** Builds the samples of `docs/browsers.md`, as they stand there, and runs them in the browsers. */

import assert from 'node:assert/strict'
import { join } from 'node:path'
import { before, describe, test } from 'node:test'
import { pathToFileURL } from 'node:url'
import { BROWSERS, installed, withPage } from '../../hosts/index.ts'
import { read, tokensOf } from '../docs/markdown.js'
import { run, tool } from '../package/consumer.js'
import { chosen, project, runGuest, write } from './project.js'

const blocks = tokensOf(read('docs/browsers.md'), 'code')
const scripts = blocks.filter(({ lang }) => lang !== 'sh' && lang !== 'text')
const samples = Object.fromEntries(scripts.map(({ text }) => [/^\/\/ (\S+)\n/.exec(text)?.[1], text]))
const HITS = '200000 hits'

/** Renders through the sample's player, and shows what came out. */
const LISTENER = `
import { connectPlayer } from './player.js'
const context = new OfflineAudioContext(1, 256, 44100)
connectPlayer(context)
  .then(async (producer) => {
    producer.write(Float32Array.of(0.25, -0.5, 1))
    return (await context.startRendering()).getChannelData(0).subarray(0, 4).join(' ')
  })
  .catch(String)
  .then((text) => (document.body.textContent = text))`

/** Writes an application with a page that loads `entry`, and returns its folder. */
function application(name, entry, files) {
  write(`${name}/index.html`, `<!doctype html><script type="module" src="./${entry}"></script>`)
  for (const [file, text] of Object.entries(files)) write(`${name}/${file}`, text)
  return join(project, name)
}

const { 'vite.config.js': config, ...sources } = samples
// The server has the whole project, so each build lies below its root.
const viteBuild = (folder) => run(folder, process.execPath, installed('vite/bin/vite.js'), 'build', '--base=./')

before(() => {
  viteBuild(application('vite', 'main.js', sources))
  viteBuild(application('audio', 'listener.js', { ...sources, 'listener.js': LISTENER }))
  const [command] = blocks.filter(({ lang }) => lang === 'sh')
  tool(application('esbuild', 'dist/main.js', sources), ...command.text.split(' '))
})

test('the page has no sample but those that are run here', () => {
  assert.deepEqual(Object.keys(samples), ['vite.config.js', 'main.js', 'worker.js', 'player.js', 'processor.js'])
  assert.equal(scripts.length, 5)
})

for (const host of chosen(BROWSERS)) {
  const PAGES = {
    'a Vite build with workers': ['/vite/dist/', HITS],
    'an esbuild bundle with workers': ['/esbuild/', HITS],
    'a Vite build with an AudioWorklet': ['/audio/dist/', '0.25 -0.5 1 0'],
  }
  const paths = Object.values(PAGES).map(([path]) => path)
  let visit
  describe(`${host} runs, with no configuration`, () => {
    for (const [title, [path, expected]] of Object.entries(PAGES)) {
      test(title, async () => assert.equal((await (visit ??= runGuest(host, 'frames.js', paths)))[path], expected))
    }
  })
}

for (const host of chosen(['chromium'])) {
  async function checkServer(server) {
    try {
      const text = await withPage(server.resolvedUrls.local[0], async (page) => {
        await page.waitForFunction(() => document.body.textContent)
        return page.evaluate(() => document.body.textContent)
      })
      assert.equal(text, HITS)
    } finally {
      await server.close()
    }
  }

  test(`${host} gets shared memory from Vite's development and preview servers`, async () => {
    const vite = await import(pathToFileURL(installed('vite/dist/node/index.js')))
    const root = application('served', 'main.js', { ...sources, 'vite.config.js': config })
    const address = { host: '127.0.0.1', port: 0 }
    const settings = { root, logLevel: 'error', server: address, preview: address }
    await checkServer(await (await vite.createServer(settings)).listen())
    viteBuild(root)
    await checkServer(await vite.preview(settings))
  })
}
