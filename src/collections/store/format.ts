/**
 * The records that lie in a store's pages. They never outlive their collection, so they are no stored format. An address counts
 * words from the start of the memory, and is even. A page is a row of records, each of which starts with its state:
 *
 * - A hole is free room. Its second word leads to the next hole of its page.
 * - A head is an entry: its state, its link, its hash, its birth, and in a cache or a `Snapshot` a double, its label. That is the
 *   time of expiry or the version. Then comes the payload: the key, any annex, and from the next multiple of 8 bytes the value.
 * - A tail has the rest of a payload that did not fit one hole. The head is then SPLIT, and has two more words before its payload.
 *
 * Once an entry is linked, only its state and its link change.
 */

/** Words of a head. The birth is the number of the sweep that made its room, which tells it from others at the same address. */
export const LINK = 1
export const HASH = 2
export const BIRTH = 3
export const LABEL = 4
/** The two more words of a SPLIT head, counted from the end of its header: its first tail, and the bytes of its whole payload. */
export const FIRST_TAIL = 0
export const TOTAL = 1
export const SPLIT_WORDS = 2

/** Words of a hole and of a tail. */
export const NEXT = 1
export const TAIL_HEAD = 2
export const TAIL_WORDS = 4

/** Set in the link of an entry that is being removed or replaced. Such a link never changes again. */
export const MARK = 1

/** The low bits of a state are the record's size in pairs of words. */
const SIZE = 0xfff
export const HEAD = 1 << 12
export const TAIL = 1 << 13
export const DEAD = 1 << 14
export const SPLIT = 1 << 15
/** For a live head this is the eviction policy's, and for a dead one the record of the writer that has counted it out. */
export const NOTE_SHIFT = 16
export const NOTE = 0x1fff << NOTE_SHIFT
/** The top bits are the unused bytes at the end of a head that is not SPLIT. */
const PADDING_SHIFT = 29

export const wordsIn = (state: number): number => (state & SIZE) << 1
export const paddingIn = (state: number): number => state >>> PADDING_SHIFT
export const noteIn = (state: number): number => (state & NOTE) >>> NOTE_SHIFT
export const stateOf = (words: number, flags: number, padding: number): number =>
  (words >> 1) | flags | (padding << PADDING_SHIFT)

/** The low bits of a hash are not hashed. Two of them say whose key it is. Notes are a cache's tags, and the outcomes of its loads. */
export const USER = 0
export const RELOAD = 1
export const LOADER = 2
export const NOTE_SPACE = 3
export const SPACE = 3
/** Two more are flags of an entry: it has an annex, and it stands for a load and not for a value. */
export const ANNEXED = 4
export const VALUELESS = 8
export const FLAGS = ANNEXED | VALUELESS
export const HASHED = ~15

/** Whether an entry with this hash is one of the collection's `size`. */
export const isCounted = (hash: number): boolean => (hash & (SPACE | VALUELESS)) === USER

/** An annex starts with its count of tags. `cache/annex.ts` has the rest. */
export const ANNEX_WORDS = 5
export const TAG_WORDS = 3
export const MOST_TAGS = 16
export const MOST_ANNEX_BYTES = 4 * (ANNEX_WORDS + TAG_WORDS * MOST_TAGS)

/** The words that hold this many bytes, as a whole number of pairs. */
export const wordsFor = (bytes: number): number => ((bytes + 7) >>> 3) << 1
