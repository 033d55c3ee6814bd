import { AtomicRef, Box, channel, MaybeUninit, Mutex, MutexGuard, Sender, u32 } from 'portable-atomics'

// Only the library makes these.
// @ts-expect-error -- from `channel`
new Sender()
// @ts-expect-error -- from `borrow`
new AtomicRef()
// @ts-expect-error -- from `MaybeUninit.of`
new MaybeUninit()

// They still serve `instanceof`.
const found: unknown = channel(u32, 1)[0]
if (found instanceof Sender) found.close()
if (found instanceof MutexGuard) found.release()

// @ts-expect-error -- a type, with no class behind it at run time
export const isBox = found instanceof Box

// @ts-expect-error -- `Symbol.dispose` is its only symbol
export const member: unknown = new Mutex().lock()[Symbol()]
