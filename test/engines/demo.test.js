import assert from 'node:assert/strict'
import { spawn, spawnSync } from 'node:child_process'
import { once } from 'node:events'
import { createInterface } from 'node:readline'
import { after, before, test } from 'node:test'
import { fileURLToPath } from 'node:url'
import { withPage } from '../../hosts/index.ts'

const SERVER = fileURLToPath(new URL('../../build/examples/buddhabrot/server.js', import.meta.url))
const LIMIT = { timeout: 180_000 }

let server
let url
before(async () => {
  server = spawn(process.execPath, [SERVER, '0'], { stdio: ['ignore', 'pipe', 'inherit'] })
  const [line] = await once(createInterface(server.stdout), 'line')
  url = /http:\/\/127\.0\.0\.1:\d+\//.exec(line)[0]
}, LIMIT)
after(() => server.kill())

/** Runs in the page. Its light is the mean of the colour values in a square, which is given by its corner and side. */
function look() {
  const canvas = document.querySelector('#picture')
  const light = (at, side) => {
    const { data } = canvas.getContext('2d').getImageData(...[at, at, side, side].map((part) => part * canvas.width))
    return data.reduce((sum, value, index) => (index % 4 === 3 ? sum : sum + value), 0) / (0.75 * data.length)
  }
  const figure = (id) => {
    const [, digits, unit] = /([\d.]+)(.?)/.exec(document.getElementById(id).textContent)
    return digits * 1000 ** ['', 'K', 'M', 'B'].indexOf(unit)
  }
  const [threads, rate, total] = ['threads', 'rate', 'total'].map(figure)
  return { middle: light(0.4, 0.2), corner: light(0, 0.1), threads, rate, total }
}

async function lookUntil(page, condition) {
  for (;;) {
    const seen = await page.evaluate(look)
    if (condition(seen)) return seen
    await page.waitForTimeout(100)
  }
}

async function assertGrows(page) {
  const early = await lookUntil(page, ({ middle }) => middle > 0)
  const late = await lookUntil(page, ({ total, rate }) => total > 1.5 * early.total && total > 3e6 && rate > 0)
  assert.notEqual(late.middle, early.middle)
  assert.ok(late.middle > 30 && late.corner < 10, `This is no Buddhabrot: ${JSON.stringify(late)}`)
}

test('with isolation, the picture grows, and as many workers draw as the slider says', LIMIT, (t) =>
  withPage(url, async (page) => {
    t.signal.onabort = () => page.close()
    await assertGrows(page)
    assert.match(await page.innerText('main'), /is cross-origin isolated[^]*wasm/)
    // The read-out counts the threads that have plotted something since the last frame.
    for (const count of [4, 1, 3]) {
      await page.fill('#slider', String(count))
      // One frame could match by chance, if a thread that should have stopped was merely not scheduled.
      const rates = new Set()
      await lookUntil(page, ({ threads, rate }) => (threads === count ? rates.add(rate).size > 3 : rates.clear()))
      assert.ok(page.workers().length >= count)
    }
  }),
)

test('without isolation, the picture grows on one thread, and the page says so', LIMIT, (t) =>
  withPage(`${url}?isolation=off`, async (page) => {
    t.signal.onabort = () => page.close()
    await assertGrows(page)
    assert.equal(await page.evaluate('crossOriginIsolated'), false)
    assert.match(await page.innerText('main'), /not cross-origin isolated[^]*one thread[^]*local/)
    assert.equal(await page.isDisabled('#slider'), true)
    await lookUntil(page, ({ threads }) => threads === 1)
    assert.deepEqual(page.workers(), [])
  }),
)

test('nothing but the demo is served', LIMIT, async () => {
  for (const path of ['server.ts', 'package.json']) assert.equal((await fetch(url + path)).status, 404)
})

test('a port that is busy or malformed gets a message with the way out', () => {
  const start = (...args) => spawnSync(process.execPath, [SERVER, ...args], { encoding: 'utf8', ...LIMIT })
  const { port } = new URL(url)
  const busy = start(port)
  assert.equal(busy.status, 1)
  assert.equal(busy.stderr, `Port ${port} is in use. Name another, or take any that is free: npm run demo -- 0\n`)
  for (const args of [['http'], ['65536'], ['-1'], ['0', '0']]) {
    const { status, stderr } = start(...args)
    assert.equal(status, 2)
    assert.match(stderr, /^Usage: npm run demo/)
  }
})
