/** Set by `configure({ debug })`. */
export const debugging = { on: false }
