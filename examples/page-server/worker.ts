/** Answers the requests for pages. Whichever worker is asked first renders one, and the others wait for it. */

import { workerData } from 'piscina'
import { type LoadContext, type Parcel, revive } from 'portable-atomics'
import type { Shared } from './shared.js'

const { shared, backend } = revive(workerData as Parcel<{ shared: Shared; backend: string }>)
const { pages, settings } = shared

/** Undefined if there is no such product, and that is not cached. */
async function render(product: string, { signal }: LoadContext): Promise<string | undefined> {
  const { title } = settings.get()
  const response = await fetch(`${backend}/${product}`, { signal })
  const price = await response.text()
  if (response.status === 404) return undefined
  if (!response.ok) throw new Error(`The backend has answered ${response.status}.`)
  return `<h1>${title}: ${product}</h1><p>${price}</p>`
}

function countFailedReload(): void {
  shared.failedReloads.add(1)
}

export default function serve(product: string): Promise<string | undefined> {
  return pages.fetch(product, render, { tags: ['pages', `product:${product}`], onError: countFailedReload })
}
