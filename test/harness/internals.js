// All that the harnesses and their subjects know of the bytes behind a handle. Everything else goes by the public API.

const wordsAt = (memory, byteOffset) => new Uint32Array(memory.buffer ?? memory, byteOffset)

/** The words of each type that count up and wrap. */
const SIGNALS = { Mutex: [1], RwLock: [1, 4], OnceCell: [1], Semaphore: [1], Condvar: [3] }
const COUNTERS = { Condvar: [0, 1], AtomicRefCell: [1] }
const RECOVERABLE_COUNTERS = { Semaphore: [2], AtomicRefCell: [3] }
const TOKEN_SIGNAL = 1
const CHANNEL_SIGNALS = [4, 10]
const ONE_WAKE_UP = 2
const ONE_LAP = 0x800
const SLOT_USER = 0x1ff

/** An `Arc`'s header, in bytes before its value. */
const [STRONG, WEAK, FLAGS] = [16, 12, 8]
const ONE_DOWNGRADE = 2

/** A few steps before a word wraps, as a signed or as an unsigned number. */
function nearWrap(random, step) {
  const boundary = random() < 0.5 ? 2 ** 31 : 2 ** 32
  return boundary - step * (1 + Math.floor(3 * random()))
}

/** Where the first handle of a parcel lies. */
function wordsIn(parcel) {
  const [{ memory, byteOffset }] = parcel.nodes
  return wordsAt(memory, byteOffset)
}

/** Starts the counters of an unused lock or cell just before they wrap. Returns it. */
export function ageLock(lock, kind, random, { recoverable = false } = {}) {
  const words = wordsAt(lock.memory, lock.byteOffset)
  for (const at of SIGNALS[kind] ?? []) words[at] = nearWrap(random, ONE_WAKE_UP)
  // One value for all, since a Condvar's two must be equal while nobody waits.
  const count = nearWrap(random, 1)
  for (const at of COUNTERS[kind] ?? []) words[at] = count
  for (const at of (recoverable && RECOVERABLE_COUNTERS[kind]) || []) words[at] = count
  return lock
}

export function ageToken(token, library, random) {
  wordsIn(library.share(token))[TOKEN_SIGNAL] = nearWrap(random, ONE_WAKE_UP)
  return token
}

/** Ages the signals and the laps of an unused channel. */
export function ageChannel(end, random) {
  const { region, byteOffset, slots } = end._queue()
  for (const at of CHANNEL_SIGNALS) wordsAt(region.buffer, byteOffset)[at] = nearWrap(random, ONE_WAKE_UP)
  const lap = nearWrap(random, ONE_LAP)
  for (let slot = 0; slot < slots.count; slot++) wordsAt(region.buffer, slots.offsetOf(slot))[0] = lap
}

/** How many slots some thread is using. A channel has spare ones, so the loss of a few shows in no other way. */
export function slotsInUse(end) {
  const { region, slots } = end._queue()
  const words = Array.from({ length: slots.count }, (_, slot) => wordsAt(region.buffer, slots.offsetOf(slot))[0])
  return words.filter((word) => word & SLOT_USER).length
}

/** Ages the count of an `Arc`'s downgrades. */
export function ageArc(arc, random) {
  wordsAt(arc.heap.memory, arc.asPtr() - FLAGS)[0] = nearWrap(random, ONE_DOWNGRADE)
  return arc
}

/** The count at a byte of a heap, if one of its live blocks has one there. For values that are aligned to 16 at most. */
export function countAt(heap, byteOffset) {
  for (const { address: block } of heap.liveAllocations()) {
    const address = block + STRONG
    if (byteOffset === address - STRONG) return { address, strong: true }
    if (byteOffset === address - WEAK) return { address, strong: false }
  }
  return undefined
}

/** How many `Arc`s the value at this address has. */
export const strongCountAt = (heap, address) => wordsAt(heap.memory, address - STRONG)[0]

/** The buffers that the handles of a parcel lie in or refer to. */
export function buffersIn(parcel) {
  const memories = parcel.nodes
    .flatMap((node) => [node.memory, node.heap?.memory, node.details?.room?.memory])
    .filter(Boolean)
  return [...new Set(memories)].map((memory) => memory.buffer ?? memory)
}

/** Makes a thread that died holding something take the same steps as a new one. */
export function forgetHolds(host) {
  for (const entered of Object.values(host[Symbol.for('portable-atomics.entered-tables')] ?? {})) entered.handles = 0
}

/** Words of a collection's memory: the clocks of its sweeps and of a cache's policy, and the secret of its hash. */
const STORE_CLOCKS = [0, 17, 20]
const [SEED, SEED_WORDS] = [36, 4]

function storeOf(collection, library) {
  const [node] = library.share(collection).nodes
  return wordsAt(node.heap?.memory ?? node.memory, 0)
}

/** Starts the clocks of an unused collection just before they wrap. */
export function ageStore(collection, library, random) {
  for (const at of STORE_CLOCKS) storeOf(collection, library)[at] = nearWrap(random, 1)
  return collection
}

/** A handle of an unused map or cache, whose keys always fall into the same buckets. */
export function withFixedHash(collection, library) {
  storeOf(collection, library).fill(1, SEED, SEED + SEED_WORDS)
  return library.revive(library.share(collection))
}

/** The longest blob that a new map or cache with 4-byte keys holds. It needs every page. */
export const longestBlob = (collection) => collection._table.store.plan.mostPayloadBytes - 16
