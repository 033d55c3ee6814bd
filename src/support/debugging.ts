/** Set by `configure({ debug })`. */
export const debugging = { on: false }

/** V8 keeps ten frames by default, and the library's own can take all of them. */
export function stackOf(frames: number): string {
  const settings = Error as { stackTraceLimit?: unknown }
  const limit = settings.stackTraceLimit
  Reflect.set(settings, 'stackTraceLimit', frames)
  const { stack = '' } = new Error()
  Reflect.set(settings, 'stackTraceLimit', limit)
  return stack
}
