export const noThreads = { setup() {}, threads: [] }
export const fine = { setup() {}, threads: [() => {}] }
