/** Weak references, also for workerd with an old compatibility date, which has none. There they are strong. */

export interface Weakly<Target> {
  deref(): Target | undefined
}

export const weakly = <Target extends object>(target: Target): Weakly<Target> =>
  typeof WeakRef === 'undefined' ? { deref: () => target } : new WeakRef(target)
