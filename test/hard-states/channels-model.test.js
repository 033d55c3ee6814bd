import { ageChannel, ageToken } from '../harness/internals.js'
import { followsModel, refuse } from '../harness/model.js'

const CAPACITY = 3
const AT_ONCE = { timeout: 0 }
const PIECE_BYTES = 64
const PIECES = 12

/** `send` takes a function that sends a message, and `read` ends one. A message is `{ id, pieces }` to the model. */
const KINDS = [
  {
    name: 'A channel of numbers',
    open: ({ channel, u32 }) => ({ ends: channel(u32, CAPACITY) }),
    send: (send, { id }) => send(id),
    read: (id) => ({ id, pieces: 0 }),
    mostPieces: 0,
  },
  {
    name: 'A channel of blobs',
    open: ({ blob, channel }) => ({ ends: channel(blob, CAPACITY, { bytes: PIECES * PIECE_BYTES }) }),
    send: (send, { id, pieces }) => send(new Uint8Array((pieces - 0.5) * PIECE_BYTES).fill(id)),
    read: (bytes) => ({ id: new Set(bytes).size === 1 && bytes[0], pieces: bytes.length / PIECE_BYTES + 0.5 }),
    mostPieces: 9,
  },
  {
    name: 'A channel of strings, in their slots or not',
    open: ({ channel, string }) => ({ ends: channel(string, CAPACITY) }),
    send: (send, { id }) => send(`${id}`.padEnd([0, 148, 149, 296, 297][id % 5], id % 2 ? '\u2003' : ' ')),
    read: (text) => ({ id: Number(text), pieces: 0 }),
    mostPieces: 0,
  },
  {
    name: 'A channel of Arcs',
    open({ Arc, channel, Heap, u32 }) {
      const heap = new Heap({ bytes: 0x4000, recoverable: true })
      return { ends: channel(Arc.of(u32), CAPACITY, { heap }), heap }
    },
    send(send, { id }, { Arc, u32 }, heap) {
      const arc = new Arc(u32, id, { heap })
      try {
        return send(arc)
      } finally {
        arc.release()
      }
    },
    read: (arc) => ({ id: arc.intoInner(), pieces: 0 }),
    mostPieces: 0,
    counted: true,
  },
]

const [SENDER, RECEIVER] = [0, 1]
const piecesIn = (messages) => messages.reduce((sum, { pieces }) => sum + pieces, 0)
const hasRoom = ({ queue }, pieces) => queue.length < CAPACITY && piecesIn(queue) + pieces <= PIECES
const isReleased = (model, end, side) => !model.ends[end].has(side)

function checkEnd(model, end, side) {
  if (isReleased(model, end, side)) refuse('ERR_RELEASED')
}

/** No send overtakes one that waits. */
function trySend(model, { id, side }, pieces) {
  checkEnd(model, SENDER, side)
  if (model.closed) refuse('ERR_CHANNEL_CLOSED')
  if (model.waitingSends > 0 || !hasRoom(model, pieces)) return false
  model.queue.push({ id, pieces })
  return true
}

function tryRecv(model, { side }) {
  checkEnd(model, RECEIVER, side)
  return model.queue.shift()
}

for (const kind of KINDS) {
  const size = (_, { below }) => [kind.mostPieces && 1 + below(kind.mostPieces)]
  const read = (message) => (message === undefined ? undefined : kind.read(message))
  const sendBy =
    (method, fixedOptions) =>
    ({ ends, heap }, { id, library, options = fixedOptions }, pieces) =>
      kind.send((message) => ends[SENDER][method](message, options), { id, pieces }, library, heap)
  /** Only late in a run, since little happens in a closed channel. */
  const isLate = (model) => model.received > 15

  followsModel({
    name: kind.name,
    make({ library, random }) {
      const things = kind.open(library)
      ageChannel(things.ends[SENDER], random)
      return things
    },
    start: () => ({
      queue: [],
      waitingSends: 0,
      received: 0,
      closed: false,
      ends: [new Set([0, 1, 2]), new Set([0, 1, 2])],
    }),
    observe: ({ ends, heap }) => [heap?.stats().allocations, ends[SENDER].length, ends[SENDER].closed],
    expect(model, side) {
      checkEnd(model, SENDER, side)
      return [kind.counted && model.queue.length + model.waitingSends, model.queue.length, model.closed]
    },
    calls: {
      trySend: { weight: 3, args: size, real: sendBy('trySend'), model: trySend },
      send: {
        weight: 2,
        args: size,
        real: sendBy('send', AT_ONCE),
        model: (...args) => (trySend(...args) ? undefined : refuse('ERR_TIMEOUT')),
      },
      sendAsync: {
        weight: 6,
        args: size,
        real: sendBy('sendAsync'),
        *model(model, { id, side }, pieces) {
          model.waitingSends++
          try {
            yield {
              queue: 'send',
              until: () => model.closed || hasRoom(model, pieces),
              fails: () => (isReleased(model, SENDER, side) ? 'ERR_RELEASED' : undefined),
            }
          } finally {
            model.waitingSends--
          }
          if (model.closed) refuse('ERR_CHANNEL_CLOSED')
          model.queue.push({ id, pieces })
        },
      },
      tryRecv: { weight: 2, real: ({ ends }) => read(ends[RECEIVER].tryRecv()), model: tryRecv },
      recv: {
        weight: 2,
        real: ({ ends }) => read(ends[RECEIVER].recv(AT_ONCE)),
        model: (model, context) => tryRecv(model, context) ?? (model.closed ? undefined : refuse('ERR_TIMEOUT')),
      },
      trySelect: {
        real: ({ ends }, { library }) => read(library.trySelect({ only: ends[RECEIVER] })?.message),
        model: tryRecv,
      },
      recvAsync: {
        weight: 5,
        real: async ({ ends }, { options }) => read(await ends[RECEIVER].recvAsync(options)),
        *model(model, { side }) {
          yield {
            queue: 'receive',
            until: () => model.closed || model.queue.length > 0,
            fails: () => (isReleased(model, RECEIVER, side) ? 'ERR_RELEASED' : undefined),
          }
          model.received++
          return model.queue.shift()
        },
      },
      cloneAndRelease: {
        args: (_, { below }) => [below(2)],
        real: ({ ends }, _, end) => ends[end].clone().release(),
        model: (model, { side }, end) => checkEnd(model, end, side),
      },
      close: {
        args: (model, { below }) => (isLate(model) && below(2) === 0 ? [below(2)] : undefined),
        real: ({ ends }, _, end) => ends[end].close(),
        model(model, { side }, end) {
          checkEnd(model, end, side)
          model.closed = true
        },
      },
      release: {
        weight: 6,
        args: (model, { below }) => (isLate(model) ? [below(2)] : undefined),
        real: ({ ends }, _, end) => ends[end].release(),
        model(model, { side }, end) {
          model.ends[end].delete(side)
          if (model.ends[end].size > 0) return
          model.closed = true
          if (end === RECEIVER && kind.counted) model.queue = []
        },
      },
    },
  })
}

followsModel(
  {
    name: 'CancelToken',
    make: ({ library, random }) => ageToken(new library.CancelToken(), library, random),
    start: () => ({ cancelled: false, signals: 0 }),
    observe: (token) => token.cancelled,
    expect: (model) => model.cancelled,
    calls: {
      signal: {
        weight: 2,
        real(token, { kept, id }) {
          kept.set(id, token.signal)
          return token.signal.aborted
        },
        model(model) {
          model.signals++
          return model.cancelled
        },
      },
      // Every signal of this thread is aborted within the call.
      cancel: {
        real(token, { kept }) {
          token.cancel()
          return [...kept.values()].filter(({ aborted }) => aborted).length
        },
        model(model) {
          model.cancelled = true
          return model.signals
        },
      },
      throwIfCancelled: {
        real: (token) => token.throwIfCancelled(),
        model: ({ cancelled }) => (cancelled ? refuse('ABORT_ERR') : undefined),
      },
      wait: {
        real: (token) => token.wait(AT_ONCE),
        model: ({ cancelled }) => (cancelled ? undefined : refuse('ERR_TIMEOUT')),
      },
      waitAsync: {
        weight: 4,
        real: (token, { options }) => token.waitAsync(options),
        *model(model) {
          yield { until: () => model.cancelled }
        },
      },
      selectAsync: {
        weight: 2,
        real: async (token, { library, options }) => (await library.selectAsync({ token }, options)).key,
        *model(model) {
          yield { until: () => model.cancelled }
          return 'token'
        },
      },
    },
  },
  { seeds: 12, steps: 20 },
)
