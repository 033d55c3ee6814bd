import { check } from 'portable-atomics/check'

export default { setup() {}, threads: [() => {}] }
await check(import.meta.url)
