import { execFileSync } from 'node:child_process'
import { fileURLToPath } from 'node:url'
import { AtomicU32 } from 'portable-atomics'

const count = Number(process.argv[2])
if (count) {
  let sum = 0
  for (let i = 0; i < count; i++) sum += new AtomicU32(1).fetchAdd(1)
  if (sum !== count) throw new Error('A new atomic did not hold its initial value.')
  console.log(
    `${`${count / 1e6} million`.padEnd(56)}${(process.resourceUsage().maxRSS / 1024).toFixed(0).padStart(11)}`,
  )
} else {
  console.log(`\n${'Peak memory with short-lived atomics'.padEnd(56)}${'MiB'.padStart(11)}`)
  for (const size of [1e6, 1e7, 1e8]) {
    execFileSync(process.execPath, [fileURLToPath(import.meta.url), String(size)], { stdio: 'inherit' })
  }
}
