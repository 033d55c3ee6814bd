/** Answers the requests for pages. Whichever worker is asked first renders one, and the others wait for it. */

import { setTimeout as sleep } from 'node:timers/promises'
import { workerData } from 'piscina'
import { type Parcel, revive } from 'portable-atomics'
import type { Shared } from './shared.js'

const { pages, settings, requests, renders } = revive(workerData as Parcel<Shared>)

async function render(name: string): Promise<string> {
  // A query to a database goes here.
  await sleep(20)
  renders.compute(name, (count = 0) => count + 1)
  return `<h1>${settings.get().title}: ${name}</h1>`
}

export default function serve(name: string): Promise<string> {
  requests.add(1)
  return pages.fetch(name, render)
}
