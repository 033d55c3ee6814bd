/** Uses the library under a CSP, and lists the violations that the browser has reported. */

import { capabilities } from 'portable-atomics'
import { until } from './expect.js'
import { setUp, threadsOf } from './threads.js'
import { takeTour } from './tour.js'

const { spawn } = threadsOf(import.meta.url)
const violations = []
addEventListener('securitypolicyviolation', (event) => violations.push(event.effectiveDirective))

export async function observe() {
  takeTour()
  // Reports come late but in order, so this deliberate one marks the end of the list.
  fetch('data:,').catch(() => {})
  await until(() => violations.includes('connect-src'))
  return { backend: capabilities().backend, violations: violations.filter((name) => name !== 'connect-src') }
}

export default async function observeThreads({ inWorker, ...settings }) {
  await setUp(settings)
  return [await observe(), ...(inWorker ? [await spawn(observe).result] : [])]
}
