import * as library from 'portable-atomics'

type Methods = Record<string, ((...values: unknown[]) => unknown) | undefined>

const METHODS = ['store', 'swap', 'fetchAdd', 'fetchSub', 'fetchAnd', 'fetchOr', 'fetchXor', 'fetchMax', 'add']

/** Uses every type, as a real program would, so that any code they have in common has seen them all. */
export function useEveryType(): void {
  for (const [name, Class] of Object.entries(library)) {
    if (!/^Atomic(Bool|[IUF](\d+|size))(Array)?$/.test(name)) continue
    const index = name.endsWith('Array') ? [0] : []
    const atomic = new (Class as unknown as new (length?: number) => Methods)(...index.map(() => 4))
    for (let round = 0; round < 2000; round++) {
      const value = atomic.load?.(...index)
      atomic.compareExchange?.(...index, value, value)
      for (const method of METHODS) atomic[method]?.(...index, value)
    }
  }
}
