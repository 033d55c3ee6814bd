/** The checker's way into the library's own classes. It is typed, so that a member which is renamed fails the build. */

import { intercept } from './native.js'

export type MemberOf<Self> = keyof Self & string

export const prototypeOf = <Self extends object>(instance: Self): Self => Object.getPrototypeOf(instance) as Self

/** `intercept`, on the object in the chain of `holder` that has the member. */
export function interceptMember<Self extends object>(
  holder: Self,
  name: MemberOf<Self>,
  around: (self: Self, parts: unknown[], call: (parts?: unknown[]) => unknown) => unknown,
): void {
  let owner = holder
  while (!Object.hasOwn(owner, name)) owner = prototypeOf(owner)
  intercept(owner, name, around)
}
