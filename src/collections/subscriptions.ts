/** The ways to follow a `Snapshot`. A thread's listeners hear of its changes through whichever handle and copy of the package. */

import type { AsyncWaitOptions } from '../backend/wait/options.js'
import { PlaceMap } from '../memory/place-map.js'
import type { Region } from '../memory/region.js'
import { newController } from '../platform/abort.js'

interface Watched<Value> {
  readonly version: number
  get(): Value
  changedAsync(options: AsyncWaitOptions & { since: number }): Promise<unknown>
}

const listening = /* @__PURE__ */ new PlaceMap<Set<() => void>>('snapshot-listeners')

/** Called after each change that this thread makes. */
export function tellListeners(region: Region): void {
  const looks = listening.get(region, 0)
  if (looks) for (const look of [...looks]) look()
}

export function valuesOf<Value>(watched: Watched<Value>): AsyncGenerator<Value, void> {
  const controller = newController('Use changedAsync.')
  const { signal } = controller
  async function* follow(): AsyncGenerator<Value, void> {
    while (!signal.aborted) {
      // In this order, a change in between is given twice rather than never.
      const since = watched.version
      yield watched.get()
      await watched.changedAsync({ since, signal }).catch((error: unknown) => {
        if (!signal.aborted) throw error
      })
    }
  }
  const values = follow()
  const end = values.return.bind(values)
  // A generator's own `return` would wait for the next change.
  values.return = (result) => (controller.abort(), end(result))
  return values
}

export function subscribe<Value>(
  watched: Watched<Value>,
  region: Region,
  listener: (value: Value) => unknown,
): () => void {
  const controller = newController('Use changedAsync.')
  const { signal } = controller
  let seen = watched.version
  function look(): void {
    if (signal.aborted || watched.version === seen) return
    seen = watched.version
    try {
      listener(watched.get())
    } catch (error) {
      // As an event's listener, it stops neither the writer nor the other listeners, and the host hears of it.
      // eslint-disable-next-line @typescript-eslint/prefer-promise-reject-errors -- whatever it threw
      void Promise.reject(error)
    }
  }
  async function follow(): Promise<void> {
    for (;;) {
      await watched.changedAsync({ since: seen, signal, ref: false })
      look()
    }
  }
  const looks = (listening.get(region, 0) ?? new Set()).add(look)
  listening.set(region, 0, looks)
  void follow().catch((error: unknown) => {
    if (!signal.aborted) throw error
  })
  return () => {
    if (looks.delete(look) && looks.size === 0) listening.delete(region, 0)
    controller.abort()
  }
}
