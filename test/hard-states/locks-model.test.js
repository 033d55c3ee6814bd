import { ageLock } from '../harness/internals.js'
import { anyOf, followsModel, refuse } from '../harness/model.js'

const AT_ONCE = { timeout: 0 }
const FORMS = [
  ['', undefined],
  ['A recoverable ', { recoverable: true }],
]

/** The copy of the package that each guard came from. */
const libraries = new WeakMap()

/** Keeps a guard if there is one, and returns the value behind it. */
function keep({ kept, id, library }, guard) {
  if (!guard) return undefined
  kept.set(id, guard)
  libraries.set(guard, library)
  return guard.value
}

const release = (_, { kept }, id) => kept.get(id).release()
const theWriter = ({ writer }) => (writer === undefined ? undefined : [writer])
const isFree = (model) => model.writer === undefined && !model.readers?.size

function beginWrite(model, id) {
  model.writer = id
  return model.value
}

function beginRead(model, id) {
  model.readers.add(id)
  return model.value
}

/** The value behind the guard of a try form, if that gave one. */
function peek(guard) {
  const value = guard?.value
  guard?.release()
  return value
}

const assign = {
  args: theWriter,
  real(_, { kept, id }, writer) {
    kept.get(writer).value = id
  },
  model(model, { id }) {
    model.value = id
  },
}

const mutexCalls = {
  tryLock: {
    real: ({ mutex }, context) => keep(context, mutex.tryLock()),
    model: (model, { id }) => (isFree(model) ? beginWrite(model, id) : undefined),
  },
  lock: {
    real: ({ mutex }, context) => keep(context, mutex.lock()),
    model: (model, { id }) => (isFree(model) ? beginWrite(model, id) : refuse('ERR_DEADLOCK')),
  },
  withLock: {
    real: ({ mutex }) => mutex.withLock((guard) => guard.value++),
    model: (model) => (isFree(model) ? model.value++ : refuse('ERR_DEADLOCK')),
  },
  lockAsync: {
    weight: 2,
    real: async ({ mutex }, context) => keep(context, await mutex.lockAsync(context.options)),
    *model(model, { id }) {
      yield { queue: 'lock', until: () => isFree(model) }
      return beginWrite(model, id)
    },
  },
  withLockAsync: {
    real: ({ mutex }, { options }) => mutex.withLockAsync((guard) => guard.value++, options),
    *model(model) {
      yield { queue: 'lock', until: () => isFree(model) }
      return model.value++
    },
  },
  assign,
  release: {
    weight: 4,
    args: theWriter,
    real: release,
    model(model) {
      model.writer = undefined
    },
  },
}

const mutex = {
  name: 'Mutex',
  make: ({ library, random }) => ({ mutex: ageLock(new library.Mutex(library.u32), 'Mutex', random) }),
  start: () => ({ writer: undefined, value: 0 }),
  observe: ({ mutex }) => [peek(mutex.tryLock()), mutex.poisoned],
  expect: (model) => [isFree(model) ? model.value : undefined, false],
  calls: mutexCalls,
}
followsModel(mutex)

followsModel({
  ...mutex,
  name: 'Condvar',
  make: (context) => ({
    ...mutex.make(context),
    changed: ageLock(new context.library.Condvar(), 'Condvar', context.random),
  }),
  start: () => ({ ...mutex.start(), sleepers: new Set(), abandoned: false }),
  calls: {
    tryLock: { ...mutexCalls.tryLock, weight: 4 },
    release: { ...mutexCalls.release, weight: 3 },
    assign,
    waitAsync: {
      weight: 6,
      args: theWriter,
      real({ changed }, { kept, options }, writer) {
        const guard = kept.get(writer)
        // A Condvar takes only the guards of its own copy of the package.
        const { revive, share } = libraries.get(guard)
        return revive(share(changed)).waitAsync(guard, options)
      },
      *model(model, { id }, writer) {
        model.writer = undefined
        model.sleepers.add(id)
        const isNotified = () => !model.sleepers.has(id)
        let outcomes = [{ value: undefined }]
        try {
          // Only a wait that was given up makes others wake without a notification.
          yield { until: () => isFree(model) && isNotified(), may: () => isFree(model) && model.abandoned }
        } catch ({ code }) {
          if (!isNotified()) outcomes = [{ error: code }, ...(model.abandoned ? outcomes : [])]
          model.abandoned = true
          model.sleepers.delete(id)
          yield { until: () => isFree(model) }
        }
        model.sleepers.delete(id)
        model.writer = writer
        return anyOf(...outcomes)
      },
    },
    notifyOne: {
      weight: 2,
      real: ({ changed }) => changed.notifyOne(),
      model: ({ sleepers }) => void sleepers.delete([...sleepers][0]),
    },
    notifyAll: { real: ({ changed }) => changed.notifyAll(), model: ({ sleepers }) => sleepers.clear() },
  },
})

const endRead = {
  weight: 6,
  args: ({ readers }, { oneOf }) => oneOf(readers),
  real: release,
  model: ({ readers }, _, id) => void readers.delete(id),
}

/** The readers that were waiting go before the next writer. */
function endWrite(model) {
  model.writer = undefined
  for (const reader of model.waitingReaders) reader.admitted = true
}

const admitsReaders = (model) => model.writer === undefined && model.waitingWriters === 0
const admitsWriter = (model) => isFree(model) && ![...model.waitingReaders].some(({ admitted }) => admitted)

for (const [form, options] of FORMS) {
  followsModel({
    name: `${form}RwLock`,
    make: ({ library, random }) => ageLock(new library.RwLock(library.u32, 0, options), 'RwLock', random, options),
    start: () => ({ writer: undefined, readers: new Set(), waitingReaders: new Set(), waitingWriters: 0, value: 0 }),
    observe: (lock) => [peek(lock.tryRead()), peek(lock.tryWrite()), lock.poisoned],
    expect: (model) => [admitsReaders(model) ? model.value : undefined, isFree(model) ? model.value : undefined, false],
    calls: {
      tryRead: {
        real: (lock, context) => keep(context, lock.tryRead()),
        model: (model, { id }) => (admitsReaders(model) ? beginRead(model, id) : undefined),
      },
      // A writer can only be waiting for this thread's reads, so a nested one passes it.
      read: {
        real: (lock, context) => keep(context, lock.read()),
        model: (model, { id }) => (model.writer === undefined ? beginRead(model, id) : refuse('ERR_DEADLOCK')),
      },
      readAsync: {
        weight: 2,
        real: async (lock, context) => keep(context, await lock.readAsync(context.options)),
        *model(model, { id }) {
          const reader = { admitted: false, mayPass: false }
          model.waitingReaders.add(reader)
          try {
            yield {
              until: () => reader.admitted || admitsReaders(model),
              may: () => reader.mayPass && model.writer === undefined,
            }
          } finally {
            model.waitingReaders.delete(reader)
          }
          return beginRead(model, id)
        },
      },
      tryWrite: {
        real: (lock, context) => keep(context, lock.tryWrite()),
        model: (model, { id }) => (isFree(model) ? beginWrite(model, id) : undefined),
      },
      write: {
        real: (lock, context) => keep(context, lock.write()),
        model: (model, { id }) => (isFree(model) ? beginWrite(model, id) : refuse('ERR_DEADLOCK')),
      },
      writeAsync: {
        weight: 2,
        real: async (lock, context) => keep(context, await lock.writeAsync(context.options)),
        *model(model, { id }) {
          model.waitingWriters++
          try {
            yield { queue: 'write', until: () => admitsWriter(model) }
          } catch (error) {
            // The readers that it stopped race with the next writer.
            for (const reader of model.waitingReaders) reader.mayPass = true
            throw error
          } finally {
            model.waitingWriters--
          }
          return beginWrite(model, id)
        },
      },
      downgrade: {
        args: theWriter,
        real: (_, context, writer) => keep(context, context.kept.get(writer).downgrade()),
        model(model, { id }) {
          endWrite(model)
          return beginRead(model, id)
        },
      },
      assign,
      endRead,
      endWrite: { weight: 4, args: theWriter, real: release, model: endWrite },
    },
  })
}

function take(model, id, count) {
  model.available -= count
  model.permits.set(id, count)
  return count
}

function keepPermit({ kept, id }, permit) {
  if (permit) kept.set(id, permit)
  return permit?.count
}

const someCount = (_, { below }) => [1 + below(3)]
const somePermit = ({ permits }, { oneOf }) => oneOf(permits.keys())

for (const [form, options] of FORMS) {
  followsModel({
    name: `${form}Semaphore`,
    make: ({ library, random }) => ageLock(new library.Semaphore(4, options), 'Semaphore', random, options),
    start: () => ({ available: 4, permits: new Map() }),
    observe: (semaphore) => semaphore.available,
    expect: (model) => model.available,
    calls: {
      tryAcquire: {
        weight: 2,
        args: someCount,
        real: (semaphore, context, count) => keepPermit(context, semaphore.tryAcquire(count)),
        model: (model, { id }, count) => (model.available >= count ? take(model, id, count) : undefined),
      },
      acquire: {
        args: someCount,
        real: (semaphore, context, count) => keepPermit(context, semaphore.acquire(count, AT_ONCE)),
        model: (model, { id }, count) => (model.available >= count ? take(model, id, count) : refuse('ERR_TIMEOUT')),
      },
      acquireAsync: {
        weight: 4,
        args: someCount,
        real: async (semaphore, context, count) =>
          keepPermit(context, await semaphore.acquireAsync(count, context.options)),
        *model(model, { id }, count) {
          yield { queue: 'acquire', until: () => model.available >= count }
          return take(model, id, count)
        },
      },
      giveBack: {
        weight: 5,
        args: somePermit,
        real: release,
        model(model, _, id) {
          model.available += model.permits.get(id)
          model.permits.delete(id)
        },
      },
      forget: {
        args: somePermit,
        real: (_, { kept }, id) => kept.get(id).forget(),
        model: ({ permits }, _, id) => void permits.delete(id),
      },
      release: {
        args: someCount,
        real: (semaphore, _, count) => semaphore.release(count),
        model(model, _, count) {
          model.available += count
        },
      },
    },
  })
}

const isUnclaimed = (model) => model.value === undefined && !model.initialiser

followsModel(
  {
    name: 'OnceCell',
    make: ({ library, random }) => ageLock(new library.OnceCell(library.u32), 'OnceCell', random),
    start: () => ({ value: undefined, initialiser: undefined }),
    observe: (cell) => [cell.get(), cell.initialized],
    expect: ({ value }) => [value, value !== undefined],
    calls: {
      set: {
        real: (cell, { id }) => cell.set(id),
        model(model, { id }) {
          if (!isUnclaimed(model)) return false
          model.value = id
          return true
        },
      },
      getOrInit: {
        weight: 2,
        args: (_, { below }) => [below(4) > 0],
        real: (cell, { id }, throws) => cell.getOrInit(() => (throws ? refuse('FAILED') : id)),
        model(model, { id }, throws) {
          if (model.initialiser) refuse('ERR_DEADLOCK')
          model.value ??= throws ? refuse('FAILED') : id
          return model.value
        },
      },
      wait: {
        real: (cell) => cell.wait(AT_ONCE),
        model: (model) => model.value ?? refuse(model.initialiser ? 'ERR_DEADLOCK' : 'ERR_TIMEOUT'),
      },
      waitAsync: {
        weight: 2,
        real: (cell, { options }) => cell.waitAsync(options),
        *model(model) {
          yield { until: () => model.value !== undefined }
          return model.value
        },
      },
      getOrInitAsync: {
        weight: 6,
        real: (cell, { kept, id, options }) =>
          cell.getOrInitAsync(() => new Promise((resolve, reject) => kept.set(id, { resolve, reject })), options),
        *model(model, { id }) {
          yield { queue: 'turn', until: () => !model.initialiser }
          if (model.value !== undefined) return model.value
          const initialiser = { id, throws: undefined }
          model.initialiser = initialiser
          const running = { until: () => initialiser.throws !== undefined }
          try {
            yield running
          } catch {
            // Its limits were for the wait alone.
            yield running
          }
          model.initialiser = undefined
          model.value = initialiser.throws ? refuse('FAILED') : id
          return id
        },
      },
      endInitialiser: {
        weight: 4,
        args: ({ initialiser }, { below }) => initialiser && [initialiser.id, below(4) > 0],
        real: (_, { kept }, id, throws) =>
          throws ? kept.get(id).reject({ code: 'FAILED' }) : kept.get(id).resolve(id),
        model({ initialiser }, _, id, throws) {
          initialiser.throws = throws
        },
      },
    },
  },
  { seeds: 16, steps: 25 },
)

const someGuard = ({ writer, readers }, { oneOf }) => oneOf(writer === undefined ? readers : [writer])

for (const [form, options] of FORMS) {
  followsModel({
    name: `${form}AtomicRefCell`,
    make: ({ library, random }) =>
      ageLock(new library.AtomicRefCell(library.u32, 0, options), 'AtomicRefCell', random, options),
    start: () => ({ writer: undefined, readers: new Set(), value: 0 }),
    observe: (cell) => [peek(cell.tryBorrow()), peek(cell.tryBorrowMut())],
    expect: (model) => [model.writer === undefined ? model.value : undefined, isFree(model) ? model.value : undefined],
    calls: {
      borrow: {
        weight: 2,
        real: (cell, context) => keep(context, cell.borrow()),
        model: (model, { id }) => (model.writer === undefined ? beginRead(model, id) : refuse('ERR_BORROWED')),
      },
      borrowMut: {
        weight: 2,
        real: (cell, context) => keep(context, cell.borrowMut()),
        model: (model, { id }) => (isFree(model) ? beginWrite(model, id) : refuse('ERR_BORROWED')),
      },
      toJSON: {
        real: (cell) => cell.toJSON(),
        model: (model) => (model.writer === undefined ? model.value : refuse('ERR_BORROWED')),
      },
      clone: {
        args: ({ readers }, { oneOf }) => oneOf(readers),
        real: (_, context, reader) => keep(context, context.kept.get(reader).clone()),
        model: (model, { id }) => beginRead(model, id),
      },
      move: {
        weight: 2,
        args: someGuard,
        real: (_, context, id) => keep({ ...context, id }, context.adopt(context.kept.get(id))),
        model: (model) => model.value,
      },
      assign,
      endRead,
      endWrite: { ...mutexCalls.release, weight: 2 },
    },
  })
}
