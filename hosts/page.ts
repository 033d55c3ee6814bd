/** A page in Chromium to click on, read and photograph. */

import { createRequire } from 'node:module'
import { CHROMIUM_FLAGS } from './browsers.js'
import { installed, programOf } from './programs.js'

/** Part of Playwright's `Page`, described by shape so that the type check needs no `hosts/node_modules`. */
export interface Page {
  goto(url: string): Promise<unknown>
  evaluate<Result>(script: string | (() => Result | Promise<Result>)): Promise<Result>
  waitForFunction(script: string | (() => unknown)): Promise<unknown>
  screenshot(options?: { path?: string; fullPage?: boolean }): Promise<Buffer>
  setDefaultTimeout(milliseconds: number): void
  on(event: 'pageerror', listener: (error: Error) => void): unknown
}

interface Playwright {
  chromium: {
    launch(options: { executablePath: string; args: string[] }): Promise<{
      newPage(): Promise<Page>
      close(): Promise<void>
    }>
  }
}

/** Opens `url`, calls `use`, and closes the browser. An uncaught error in the page fails the call. */
export async function withPage<Result>(url: string, use: (page: Page) => Promise<Result>): Promise<Result> {
  const { chromium } = createRequire(import.meta.url)(installed('playwright-core')) as Playwright
  const browser = await chromium.launch({ executablePath: programOf('chromium'), args: CHROMIUM_FLAGS })
  try {
    const page = await browser.newPage()
    page.setDefaultTimeout(90_000)
    const crashed = new Promise<never>((_, reject) => page.on('pageerror', reject))
    return await Promise.race([crashed, page.goto(url).then(() => use(page))])
  } finally {
    await browser.close()
  }
}
