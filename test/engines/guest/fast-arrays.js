import { array, AtomicU32Array, Mutex, struct, u32 } from 'portable-atomics'

/** How JavaScriptCore stores a new array, after each kind of view that has a proxy among its prototypes was made. */
export default async function () {
  const { describe } = await import('bun:jsc')
  const Row = struct({ id: u32 })
  new AtomicU32Array(4).load(0)
  array(Row, 4).create().get(0).id++
  new Mutex(Row).withLock(({ value }) => value.id++)
  return describe([1, 2, 3].map((n) => n + 1))
}
