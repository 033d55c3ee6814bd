/**
 * Which calls of the library are one move. Their protocols have models of their own, which show that each takes effect at one
 * moment. Where that holds only for some uses, a call that could tell reveals its family, and the search starts again without it.
 */

import { COUNTS_BYTES } from '../../arc/block.js'
import type { WaitOptions } from '../../backend/wait/options.js'
import type { ChannelEnd } from '../../channel/end.js'
import { NAMELESS, type Side } from '../../channel/queues/members.js'
import type { Queue } from '../../channel/queues/queue.js'
import { Arc, channel, Condvar, Heap, Mutex, RwLock, Semaphore, string, u8 } from '../../index.js'
import type { Container } from '../../layout/kinds/container.js'
import { isHandle } from '../../memory/handle.js'
import { type RwProtocol, STATE } from '../../sync/protocols/rw-protocol.js'
import type { Call, Calls, Family, Spot } from './calls.js'
import { interceptMember, type MemberOf, prototypeOf } from './members.js'

const spotOf = ({ region }: Pick<Container['_access'], 'region'>, start: number, byteLength = 4): Spot => ({
  buffer: region.buffer,
  start,
  byteLength,
})
const hasTimeout = (options: unknown): boolean =>
  ((options as WaitOptions | undefined)?.timeout ?? Infinity) !== Infinity
/** A call that may time out does more than sleep at a shut gate. */
const gateUnless = (options: unknown, gate: Spot): Spot | undefined => (hasTimeout(options) ? undefined : gate)

class Table {
  constructor(readonly calls: Calls) {}

  /** `describe` returns false for a call that is not whole after all. */
  whole<Self extends object>(
    prototype: Self,
    names: readonly MemberOf<Self>[],
    family?: Family,
    describe: (self: Self, parts: unknown[]) => Call | false = () => ({}),
  ): void {
    for (const name of names) {
      interceptMember(prototype, name, (self, parts, run) => {
        const call = this.calls.isWhole(family) && describe(self, parts)
        return call ? this.calls.whole(call, run) : run()
      })
    }
  }

  reveals<Self extends object>(
    prototype: Self,
    names: readonly MemberOf<Self>[],
    family: Family,
    when: (parts: unknown[]) => boolean,
  ): void {
    for (const name of names) {
      interceptMember(prototype, name, (_, parts, run) => {
        if (when(parts)) this.calls.reveal(family)
        return run()
      })
    }
  }

  counting(...spots: Spot[]): Spot[] | undefined {
    return this.calls.isWhole('commuting') ? spots : undefined
  }
}

/** The recoverable forms take effect in several steps. */
const isRecorded = (lock: Container): boolean => !!lock._shape.spec.recoverable
const always = (): boolean => true
const mayGiveUp = (parts: unknown[]): boolean =>
  parts.some(
    (part) => typeof part === 'object' && part !== null && !isHandle(part) && (hasTimeout(part) || 'signal' in part),
  )

function exclusion(table: Table): void {
  const guard = new Mutex().lock()
  guard.release()
  const blocking = (lock: Container, parts: unknown[]): Call | false =>
    !isRecorded(lock) && {
      needs: gateUnless(
        parts.find((part) => typeof part === 'object'),
        spotOf(lock._access, lock._at),
      ),
    }
  table.whole(Mutex.prototype, ['lock'], undefined, blocking)
  table.whole(prototypeOf(guard._word()), ['tryLock', 'retry'])
  table.whole(prototypeOf(guard._word()), ['unlock'], undefined, ({ signal, at }) => ({
    shut: () => spotOf(signal.access, 4 * at),
  }))
  table.whole(Semaphore.prototype, ['acquire'], undefined, blocking)
  const counts = prototypeOf(new Semaphore()._permits)
  table.whole(counts, ['take'])
  table.whole(counts, ['add'], undefined, (permits) => ({
    shut: () => permits.available === 0 && spotOf(permits.signal.access, 4 * permits.at),
  }))
  table.whole(RwLock.prototype, ['write'], 'RwLock', blocking)
}

function reading(table: Table): void {
  const guard = new RwLock().read()
  guard.release()
  const stateOf = ({ signal, at }: RwProtocol): Spot => spotOf(signal.access, 4 * (at + STATE))
  table.whole(RwLock.prototype, ['read'], 'RwLock', (lock) => {
    if (isRecorded(lock)) return false
    const state = spotOf(lock._access, lock._at + 4 * STATE)
    return { needs: state, counts: table.counting(state) }
  })
  table.whole(prototypeOf(guard._state), ['tryRead', 'endRead'], 'RwLock', (state) => ({
    counts: table.counting(stateOf(state)),
  }))
  table.whole(prototypeOf(guard._state), ['endWrite'], 'RwLock', (state) => ({
    shut: () => stateOf(state),
  }))
  table.reveals(prototypeOf(guard._state), ['downgrade'], 'RwLock', always)
  // A writer takes and gives back two words, one after the other.
  table.reveals(RwLock.prototype, ['tryWrite'], 'RwLock', always)
  table.reveals(RwLock.prototype, ['read', 'write', 'readAsync', 'writeAsync'], 'RwLock', mayGiveUp)
}

function conditions(table: Table): void {
  table.whole(Condvar.prototype, ['wait', 'waitWhile', 'notifyOne', 'notifyAll'], 'Condvar')
  interceptMember(Condvar.prototype, 'waitWhile', (_, [guard, condition, options], run) => {
    if (typeof condition !== 'function') return run()
    // A proxy, so that an async function is still known as one.
    const apply = (...parts: Parameters<typeof Reflect.apply>): unknown =>
      table.calls.outside(() => Reflect.apply(...parts) as unknown)
    return run([guard, new Proxy(condition, { apply }), options])
  })
  // Around a waiter that gives up, a notification may wake more than it was meant to.
  table.reveals(Condvar.prototype, ['wait', 'waitWhile', 'waitAsync', 'waitWhileAsync'], 'Condvar', mayGiveUp)
}

function channels(table: Table): void {
  const [sender, receiver] = channel(u8, 1)
  const [fixed, senders, receivers] = [prototypeOf(sender._queue()), prototypeOf(sender), prototypeOf(receiver)]
  const text = prototypeOf(channel(string, 1, { bytes: 1 })[0]._queue())
  const variable = prototypeOf(text)
  const [sending, receiving] = [sender._side(), receiver._side()]
  // The count of the ends in parcels stands for all of its side.
  const countOf = ({ region, members }: Queue, side: Side): Spot => spotOf(region, 4 * members.countOf(NAMELESS, side))
  const emptyGate = (queue: Queue): Spot | false =>
    queue.slots.length === 0 && !queue.closed && countOf(queue, receiving)
  const fullGate = (queue: Queue): Spot | false =>
    queue.slots.length === queue.plan.capacity && !queue.closed && countOf(queue, sending)
  const blocking = (end: ChannelEnd, [first, second]: unknown[]): Call => ({
    needs: gateUnless(end._side() === sending ? second : first, countOf(end._queue(), end._side())),
  })

  table.whole(senders, ['send'], 'channel', blocking)
  table.whole(receivers, ['recv'], 'channel', blocking)
  interceptMember(senders, '_prepare', (_, __, run) => table.calls.outside(run))
  // An end that is in use keeps its own side open, so only the other side's count can close the channel under it.
  for (const prototype of [fixed, variable, text]) {
    table.whole(prototype, ['push'], 'channel', (queue) => ({
      observes: [countOf(queue, receiving)],
      shut: () => emptyGate(queue),
    }))
    table.whole(prototype, ['pop'], 'channel', (queue) => ({ shut: () => fullGate(queue) }))
  }
  table.whole(fixed, ['closed', 'close'], 'channel', (queue) => ({
    observes: table.calls.needs(countOf(queue, receiving))
      ? [countOf(queue, sending)]
      : [countOf(queue, sending), countOf(queue, receiving)],
  }))
  table.whole(fixed, ['retain', 'release', 'arrive'], 'channel', (queue, [side]) => ({
    // The last receiver releases the unread `Arc`s, so it matters who that is.
    counts: queue.plan.heap ? undefined : table.counting(countOf(queue, side as Side)),
    shut: () => (side === sending ? emptyGate(queue) : fullGate(queue)),
  }))
  // A message that is being written takes room, which shows to those that do not wait for it.
  table.reveals(senders, ['trySend', 'offer'], 'channel', always)
  table.reveals(senders, ['length'], 'channel', always)
  table.reveals(senders, ['send', 'sendAsync'], 'channel', (parts) => mayGiveUp(parts.slice(1)))
}

function references(table: Table): void {
  const heap = new Heap({ bytes: 1024 })
  const blocks = prototypeOf(new Arc(u8, 0, { heap })._block())
  const allocators = prototypeOf(heap._allocator)
  table.whole(blocks, ['retain'], undefined, ({ region, at }) => ({
    counts: table.counting(spotOf(region, 4 * at)),
  }))
  table.whole(blocks, ['retainWeak', 'upgrade', 'releaseStrong', 'hold', 'holdBriefly'])
  // Who is last makes no difference where nothing but the bytes is given back.
  table.whole(Arc.prototype, ['release'], 'commuting', (arc) => {
    if (!arc._live || arc._layout._owning || arc._lease?.holds) return false
    const { region, at } = arc._location
    return { counts: [spotOf(region, 4 * at, COUNTS_BYTES), spotOf(region, 0)] }
  })
  table.whole(allocators, ['allocate', 'forEach', 'isBlock'], undefined, ({ region }) => ({
    observes: [spotOf(region, 0)],
  }))
  table.whole(allocators, ['free'])
}

export function makeCallsWhole(calls: Calls): void {
  const table = new Table(calls)
  for (const add of [exclusion, reading, conditions, channels, references]) add(table)
}
