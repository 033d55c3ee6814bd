import assert from 'node:assert/strict'
import { drain } from '../channel/support.js'
import { slotsInUse } from '../harness/internals.js'
import { survivesKills } from '../harness/kills.js'
import { assertAlive, auditHeap, defineNode, newNode, usedHeap } from './nodes.js'

const CAPACITY = 2
const BYTES = 512
/** With its length, this takes all the bytes of the channel. */
const LARGEST_BLOB = BYTES - 16

/**
 * Each kind has `open`, which returns the things; `send`, by a method of the sender; and `idOf`, which checks that a message is
 * whole, and ends it.
 */
const FIXED = {
  name: 'A channel of structs',
  open({ library: { channel, struct, u32 } }) {
    const [sender, receiver] = channel(struct({ id: u32, again: u32 }), CAPACITY)
    return { sender, receiver }
  },
  send: ({ sender }, _, method, id) => sender[method]({ id, again: id }),
  idOf({ id, again }) {
    assert.equal(again, id, 'A message is torn')
    return id
  },
}

const VARIABLE = {
  name: 'A channel of blobs',
  open({ library: { blob, channel } }) {
    const [sender, receiver] = channel(blob, CAPACITY, { bytes: BYTES })
    return { sender, receiver }
  },
  send: ({ sender }, _, method, id) => sender[method](new Uint8Array(150).fill(id)),
  idOf(message) {
    assert.deepEqual(message, new Uint8Array(150).fill(message[0]), 'A message is torn')
    return message[0]
  },
  auditRoom: ({ sender }) => assert.ok(sender.trySend(new Uint8Array(LARGEST_BLOB)), 'Bytes are missing'),
}

const IN_SLOTS = {
  name: 'A channel of short strings',
  open({ library: { channel, string } }) {
    const [sender, receiver] = channel(string, CAPACITY, { bytes: 1 << 16 })
    return { sender, receiver }
  },
  send: ({ sender }, _, method, id) => sender[method](String(id).repeat(100)),
  idOf(message) {
    assert.equal(message, message[0].repeat(100), 'A message is torn')
    return Number(message[0])
  },
}

const WITH_ARCS = {
  name: 'A channel of Arcs',
  open(context) {
    const { Arc, channel, struct } = context.library
    const heap = usedHeap(context.library, { recoverable: true })
    const Owner = Arc.of(context.layouts.Node)
    const [sender, receiver] = channel(struct({ own: Owner, shared: Owner }), CAPACITY, { heap })
    return { sender, receiver, heap, shared: newNode(heap, context, { id: 0 }) }
  },
  message: ({ heap, shared }, context, id) => ({ own: newNode(heap, context, { id }), shared }),
  send(things, context, method, id) {
    const message = this.message(things, context, id)
    const result = things.sender[method](message)
    message.own.release()
    return result
  },
  idOf({ own, shared }) {
    const { id } = own.value
    for (const node of [own, shared]) {
      assertAlive(node)
      node.release()
    }
    return id
  },
}

function casesOf(kind) {
  const preload =
    (...ids) =>
    (things, context) =>
      ids.forEach((id) => kind.send(things, context, 'send', id))
  /** For the victim, so that only the send itself is cut. */
  const sending = (method, id) => ({
    prepare: (things, context) => kind.message?.(things, context, id),
    call: (things, context, message) =>
      message ? things.sender[method](message) : kind.send(things, context, method, id),
  })
  const receiveOne = async ({ receiver }) => [kind.idOf(await receiver.recvAsync())]
  return {
    send: { before: preload(1), ...sending('send', 2), outcomes: ['1', '1 2'] },
    'a trySend that finds it full': { before: preload(1, 2), ...sending('trySend', 3), outcomes: ['1 2'] },
    'a sendAsync that waits for room': {
      before: preload(1, 2),
      ...sending('sendAsync', 3),
      meanwhile: receiveOne,
      outcomes: ['1 2', '1 2 3'],
    },
    'a recv, while a sender waits': {
      before(things, context) {
        preload(1, 2)(things, context)
        context.own.sent = kind.send(things, context, 'sendAsync', 3)
      },
      call: ({ receiver }) => receiver.recv(),
      async meanwhile(things, { own }) {
        const ids = await receiveOne(things)
        await own.sent
        return ids
      },
      outcomes: ['1 2 3', '2 3'],
    },
    "the last sender's send and release, while a receiver waits": {
      before({ sender, receiver }, { own }) {
        sender.release()
        own.received = (async () => {
          const ids = []
          for await (const message of receiver) ids.push(kind.idOf(message))
          return ids
        })()
      },
      prepare: sending('send', 1).prepare,
      call(things, context, message) {
        sending('send', 1).call(things, context, message)
        things.sender.release()
      },
      meanwhile: (_, { own }) => own.received,
      deserted: 'sender',
      outcomes: ['', '1'],
    },
    "the last receiver's release": {
      before(things, context) {
        preload(1)(things, context)
        things.receiver.release()
      },
      call: ({ receiver }) => receiver.release(),
      deserted: 'receiver',
    },
    'clone and release': { call: ({ sender }) => sender.clone().release(), outcomes: [''] },
  }
}

/** Goes round all the slots, and then lets go of what must be the last sender. */
function auditOpenChannel(kind, things, context) {
  const { sender, receiver } = things
  assert.equal(sender.closed, false)
  for (let round = 0; round < 6; round++) {
    const sent = [7, 8, 9].map((id) => kind.send(things, context, 'trySend', id))
    assert.deepEqual([sent, receiver.length], [[true, true, false], CAPACITY])
    assert.deepEqual(drain(receiver).map(kind.idOf), [7, 8])
  }
  kind.auditRoom?.(things)
  sender.release()
}

function subjectOf(kind) {
  return {
    name: kind.name,
    define: defineNode,
    make: kind.open,
    recovers({ receiver, heap }, context) {
      const things = heap ? [receiver, heap] : [receiver]
      return context.case.heapFirst ? things.reverse() : things
    },
    audit(things, context) {
      const { deserted } = context.case
      const end = deserted === 'receiver' ? things.sender : things.receiver
      const left = deserted === 'receiver' ? [] : drain(end).map(kind.idOf)
      assert.equal(slotsInUse(end), 0, 'A slot is missing')
      if (!deserted) auditOpenChannel(kind, things, context)
      assert.ok(end.closed, "The dead thread's end keeps the channel open")
      end.release()
      if (things.heap) auditHeap(things.heap, [things.shared], context)
      return [...(context.waited ?? []), ...left].join(' ')
    },
    cases: casesOf(kind),
  }
}

survivesKills(subjectOf(FIXED))
survivesKills(subjectOf(VARIABLE))
survivesKills(subjectOf(IN_SLOTS))

const withArcs = subjectOf(WITH_ARCS)
for (const name of ['send', 'a recv, while a sender waits']) {
  withArcs.cases[`${name}, with the heap recovered first`] = { ...withArcs.cases[name], heapFirst: true }
}
survivesKills(withArcs)
