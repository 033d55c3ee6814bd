/** Opens a URL in a browser with a new profile, no window, and no way to reach anything but loopback. */

import { once } from 'node:events'
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { type Browser, programOf } from './programs.js'
import type { Child, Session } from './session.js'

export const CHROMIUM_FLAGS = [
  '--disable-gpu',
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
  '--no-proxy-server',
  '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
]

function chromium(session: Session, url: URL): Child {
  // Chromium's sandbox refuses to start as root.
  const sandbox = process.getuid?.() === 0 ? ['--no-sandbox'] : []
  const profile = `--user-data-dir=${join(session.folder, 'profile')}`
  return session.start(programOf('chromium'), ['--headless', ...CHROMIUM_FLAGS, ...sandbox, profile, url.href])
}

function firefox(session: Session, url: URL): Child {
  const preferences = {
    // Firefox has no one switch for its background requests. Any that remain go to the page's server, which refuses them.
    'network.proxy.type': 1,
    'network.proxy.http': url.hostname,
    'network.proxy.http_port': Number(url.port),
    'network.proxy.ssl': url.hostname,
    'network.proxy.ssl_port': Number(url.port),
    'network.proxy.allow_bypass': false,
    'network.proxy.failover_direct': false,
    'network.dns.disabled': true,
    'network.trr.mode': 5,
    'network.captive-portal-service.enabled': false,
    'network.connectivity-service.enabled': false,
    'app.normandy.enabled': false,
    'browser.aboutwelcome.enabled': false,
    'browser.newtabpage.enabled': false,
    'browser.region.network.url': '',
    'browser.safebrowsing.malware.enabled': false,
    'browser.safebrowsing.phishing.enabled': false,
    'browser.startup.homepage_override.mstone': 'ignore',
    'datareporting.policy.dataSubmissionEnabled': false,
    'dom.push.connection.enabled': false,
    'extensions.update.enabled': false,
    'media.gmp-manager.updateEnabled': false,
    'dom.max_script_run_time': 0,
  }
  const lines = Object.entries(preferences).map(([name, value]) => `user_pref("${name}", ${JSON.stringify(value)});\n`)
  writeFileSync(join(session.folder, 'user.js'), lines.join(''))
  return session.start(programOf('firefox'), ['--headless', '--no-remote', '--profile', session.folder, url.href])
}

/** WebKitGTK has no headless mode, so it needs a display. Resolves to the value for `DISPLAY`. */
export async function startDisplay(session: Session): Promise<string> {
  // Xvfb prints the number that it has found free.
  const screen = session.start(
    programOf('xvfb'),
    ['-displayfd', '1', '-nolisten', 'tcp'],
    {},
    { stopSignal: 'SIGTERM' },
  )
  const first = await Promise.race([once(screen.process.stdout, 'data'), screen.ended])
  if (!Array.isArray(first)) throw new Error(`Xvfb ended with ${first}`)
  return `:${String(first[0]).trim()}`
}

async function webkit(session: Session, url: URL, isolated: boolean): Promise<Child> {
  return session.start(programOf('webkit'), [`--proxy=${url.origin}`, `--ignore-host=${url.hostname}`, url.href], {
    DISPLAY: await startDisplay(session),
    NO_AT_BRIDGE: '1',
    WEBKIT_DISABLE_COMPOSITING_MODE: '1',
    // Unlike Safari, WebKitGTK does not turn shared memory on for an isolated page.
    JSC_useSharedArrayBuffer: isolated ? '1' : '0',
  })
}

export async function openIn(browser: Browser, session: Session, url: URL, isolated: boolean): Promise<Child> {
  return { chromium, firefox, webkit }[browser](session, url, isolated)
}
