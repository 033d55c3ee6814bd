// `configure` works once per module instance, so a test that needs a backend imports an instance of its own.

import assert from 'node:assert/strict'

export const BACKENDS = ['wasm', 'atomics', 'local', 'critical-section']

let instances = 0
const configured = new Map()

/** An instance of the package that nothing has used or configured. */
export function freshLibrary() {
  return import(`${import.meta.resolve('portable-atomics')}?${instances++}`)
}

/** A critical section for one thread, which counts its entries and fails if it is misused. */
export function strictSection() {
  return {
    entries: 0,
    held: false,
    acquire() {
      assert.equal(this.held, false, 'the section was entered twice')
      this.held = true
      return ++this.entries
    },
    release(token) {
      assert.ok(this.held && token === this.entries, 'the section was left without its token')
      this.held = false
    },
  }
}

async function load(backend) {
  const library = await freshLibrary()
  library.configure({ backend, criticalSection: backend === 'critical-section' ? strictSection() : undefined })
  return library
}

/** This process's instance of the package on `backend`. */
export function libraryOn(backend) {
  if (!configured.has(backend)) configured.set(backend, load(backend))
  return configured.get(backend)
}

/** `[backend, library]` for each backend. */
export function everyBackend() {
  return Promise.all(BACKENDS.map(async (backend) => [backend, await libraryOn(backend)]))
}

/** 64 KiB of the kind of memory that `backend` exists for, so that a view of it takes that backend's own path. */
export function memoryFor(backend) {
  if (backend === 'wasm') return new WebAssembly.Memory({ initial: 1, maximum: 1, shared: true })
  return backend === 'atomics' ? new SharedArrayBuffer(0x10000) : new ArrayBuffer(0x10000)
}

/** The bytes of a buffer or a `WebAssembly.Memory`, in place. */
export function bytesOf(memory, byteOffset, length) {
  return new Uint8Array(memory.buffer ?? memory, byteOffset, length)
}
