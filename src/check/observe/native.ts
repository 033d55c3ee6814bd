/** The engine's own `Atomics`, taken before the checker puts its stand-in there. */
export const atomics: Atomics = Atomics
