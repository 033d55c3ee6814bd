/**
 * Writes new entries into the holes of a writer's pages. One that does not fit its hole goes on in others, so free room is of use
 * however it is cut up. An entry is split only when the page would otherwise be left with much unused.
 *
 * A record is filled before it gets its state, and a tail is linked before it does. So a death leaves a chain that recovery can follow.
 */

import { copyBytes } from '../../memory/bytes.js'
import type { Region } from '../../memory/region.js'
import { fail } from '../../support/errors.js'
import {
  BIRTH,
  FIRST_TAIL,
  HASH,
  HEAD,
  LABEL,
  LINK,
  NEXT,
  SPLIT,
  SPLIT_WORDS,
  stateOf,
  ANNEXED,
  TAIL,
  TAIL_HEAD,
  TAIL_WORDS,
  TOTAL,
  VALUELESS,
  wordsFor,
  wordsIn,
} from './format.js'
import type { KeyWords } from './key.js'
import type { Pages } from './pages.js'
import { reserve, waitUntil } from './patience.js'
import { DRAFT, DRAFT_PIN, ROOM, SWEEP } from './sheets.js'
import type { Store } from './store.js'
import type { Writer } from './writer.js'

/** The share of a page that may stay unused rather than have an entry split. */
const SLACK = 1 / 32
/** In words: a piece goes into a smaller hole only if there is no other room. */
const PIECE = 24
/** After this many pages without a good hole, any will do. */
const MOST_TRIES = 48
/** In words: see `leavesHole`. */
const SMALL = 32
/** A value is large beyond this share of the room, and drafts that are may together take that one. */
const LARGE = 1 / 64
const ALL_LARGE = 0.7

/** The bytes of a value. An `Encoder` is one. */
export interface Source {
  readonly size: number
  copyTo(target: Region, at: number): void
  flatten(): Region
}

/** All of an entry but its value. */
export interface Heading {
  readonly label: number
  readonly annex: Int32Array | undefined
  readonly valueless?: boolean
}

/** Where a writer gets its next page. */
export interface Supply {
  /** `tries` counts the pages that have not helped since the last that did. It may return true without a page, to be asked again. */
  open(least: number, tries: number): boolean
  /** Called for each new entry. Returns the note for its state. */
  admit(label: number, words: number): number
}

/** What a writer does when its supply has run out. */
export interface LastResort {
  /** Whether it would rather wait a moment for other writers than refuse. */
  readonly patient: boolean
  /** For a refusal. */
  readonly advice: string
  tidy?(): void
}

/** Half-empty pages come before unused ones, so that the resident memory follows the entries. */
export const plainSupply = (writer: Writer, patient: boolean): Supply & LastResort => ({
  patient,
  advice: 'Nothing has changed. Store less, or give it more { bytes }.',
  open(least) {
    const { pages, record } = writer
    const half = writer.store.plan.pageWords / 2
    return pages.openRoomy(record, half) || pages.openUnused(record) || pages.openRoomy(record, least)
  },
  admit: () => 0,
})

/** The bytes of a payload before its value. */
export const prefixBytes = (key: KeyWords, annex: Int32Array | undefined): number =>
  8 * ((key.count + (annex?.length ?? 0) + 1) >>> 1)

const hashWith = ({ hash }: KeyWords, { annex, valueless }: Heading): number =>
  annex ? hash | ANNEXED | (valueless ? VALUELESS : 0) : hash

export class Drafts<Given extends Supply = Supply & LastResort> {
  readonly #store: Store
  readonly #pages: Pages
  readonly #cells: Int32Array
  readonly #largeBytes: number

  constructor(
    readonly writer: Writer,
    readonly supply: Given,
  ) {
    this.#store = writer.store
    this.#pages = writer.pages
    this.#cells = writer.store.cells
    this.#largeBytes = Math.floor(LARGE * writer.store.plan.mostPayloadBytes)
  }

  /**
   * Makes the writer's draft, and returns its address. Nobody else can reach it yet.
   * @throws if there is no room.
   */
  write(this: Drafts, key: KeyWords, heading: Heading, value: Source): number {
    if (value.size > this.#largeBytes && this.supply.patient) this.#reserve(value.size)
    return this.tryWrite(key, heading, value) || this.#insist(key, heading, value)
  }

  #reserve(bytes: number): void {
    reserve(this.writer, wordsFor(bytes), (ALL_LARGE * this.#store.plan.mostPayloadBytes) / 4)
  }

  #insist(this: Drafts, key: KeyWords, heading: Heading, value: Source): number {
    const { writer, supply } = this
    let draft = 0
    supply.tidy?.()
    waitUntil(writer, supply.patient, () => {
      // Before the try, since one who leaves during that may free room too late for it.
      const isAlone = !writer.sheets.hasOther(writer.record)
      if (this.#cells[writer.sheet + DRAFT] !== 0) writer.discard()
      this.#pages.gatherAll(writer.record)
      draft = this.tryWrite(key, heading, value)
      if (draft === 0 && this.#cells[writer.sheet + DRAFT] !== 0) writer.discard()
      return draft !== 0 || (isAlone && !writer.sheets.hasOther(writer.record))
    })
    if (draft !== 0) return draft
    return this.#refuse(prefixBytes(key, heading.annex) + value.size)
  }

  #refuse(this: Drafts, byteLength: number): never {
    const { kind, bytes } = this.#store.plan
    const cause = `This ${kind} has no room for ${byteLength} more of its ${bytes} bytes`
    return fail('ERR_OUT_OF_MEMORY', `${cause}. ${this.supply.advice}`, RangeError)
  }

  /**
   * A map takes a small entry for a new key only if there is a hole for another like it. So the counters of a full map can go on
   * counting. This says whether that is known already.
   */
  leavesHole(this: Drafts): boolean {
    const words = 2 * this.writer.draftSize
    return this.supply.patient || words > SMALL || this.#pages.nextHole(this.writer.sheet, words) !== 0
  }

  /**
   * Makes `leavesHole` true. The writer must search again afterwards.
   * @throws if it cannot.
   */
  findSpareHole(this: Drafts, draft: number): void {
    const { writer, supply } = this
    this.#store.words.store(writer.sheet + DRAFT_PIN, draft)
    writer.dropPins()
    const search = (): boolean => {
      do this.#pages.close(writer.record)
      while (supply.open(2 * writer.draftSize, 0) && !this.leavesHole())
      return this.leavesHole()
    }
    if (search() || waitUntil(writer, false, () => (this.#pages.gatherAll(writer.record), search()))) return
    this.#refuse(8 * writer.draftSize)
  }

  /** The same, but it returns 0 as soon as the supply has run out. */
  tryWrite(key: KeyWords, heading: Heading, value: Source): number {
    const { headerWords } = this.#store.plan
    const prefix = prefixBytes(key, heading.annex)
    const words = headerWords + wordsFor(prefix + value.size)
    const entry = this.#findHole(words, headerWords + SPLIT_WORDS)
    if (entry === 0) return 0
    if (wordsIn(this.#cells[entry] as number) < words) return this.#writeSplit(entry, key, heading, value)
    const note = this.supply.admit(heading.label, words)
    this.writer.startDraft(entry, hashWith(key, heading), words)
    this.#startHead(entry, words, key, heading)
    this.#writePrefix(this.#cells, entry + headerWords, key, heading.annex)
    value.copyTo(this.#store.region, 4 * (entry + headerWords) + prefix)
    this.#cells[entry] = stateOf(words, HEAD | note, -value.size & 7)
    return entry
  }

  /** A hole for all of `words` or for a piece of them, which has at least `crumb`. 0 if there is none. */
  #findHole(words: number, crumb: number): number {
    return this.#pages.nextHole(this.writer.sheet, words) || this.#findOtherHole(words, Math.min(words, crumb))
  }

  #findOtherHole(words: number, crumb: number): number {
    const { record, sheet } = this.writer
    const pages = this.#pages
    let slack = SLACK * this.#store.plan.pageWords
    for (let tries = 0; ; tries++) {
      const splits = (this.#cells[sheet + ROOM] as number) > slack
      const hole = pages.nextHole(sheet, words) || (splits && pages.nextHole(sheet, slack > 0 ? PIECE : crumb))
      if (hole) return hole
      if (tries === 0) this.writer.dropPins()
      pages.close(record)
      if (tries === MOST_TRIES) slack = 0
      while (!this.supply.open(Math.max(Math.min(words, slack && Math.max(slack + 2, PIECE)), crumb), tries)) {
        if (slack === 0) return 0
        slack = 0
      }
    }
  }

  #startHead(entry: number, words: number, key: KeyWords, heading: Heading): void {
    const cells = this.#cells
    const { sheet } = this.writer
    this.#pages.cut(sheet, entry, words)
    cells[entry + LINK] = 0
    cells[entry + HASH] = hashWith(key, heading)
    cells[entry + BIRTH] = cells[sheet + SWEEP] as number
    if (this.#store.plan.headerWords > LABEL) this.#store.setLabel(entry, heading.label)
  }

  #writePrefix(target: Int32Array, at: number, { words, count }: KeyWords, annex: Int32Array | undefined): void {
    for (let index = 0; index < count; index++) target[at + index] = words[index] as number
    if (annex) for (let index = 0; index < annex.length; index++) target[at + count + index] = annex[index] as number
  }

  #writeSplit(entry: number, key: KeyWords, heading: Heading, value: Source): number {
    const cells = this.#cells
    const { region, plan } = this.#store
    const { sheet } = this.writer
    const prefix = prefixBytes(key, heading.annex)
    const total = prefix + value.size
    const source = value.flatten()
    /** Copies the payload from `done` on to the words from `start` to `end`, and returns how much is done then. */
    const fill = (start: number, end: number, done: number): number => {
      const next = Math.min(done + 4 * (end - start), total)
      for (let word = done / 4; 4 * word < Math.min(next, prefix); word++) {
        cells[start + word - done / 4] = (word < key.count ? key.words[word] : heading.annex?.[word - key.count]) ?? 0
      }
      const from = Math.max(done, prefix)
      if (next > from) copyBytes(source, from - prefix, region, 4 * start + from - done, next - from, '')
      return next
    }

    const headWords = wordsIn(cells[entry] as number)
    const extras = entry + plan.headerWords
    this.#store.words.store(sheet + DRAFT_PIN, entry)
    const note = this.supply.admit(heading.label, wordsFor(total))
    this.writer.startDraft(entry, hashWith(key, heading), plan.headerWords + wordsFor(total))
    this.#startHead(entry, headWords, key, heading)
    cells[extras + FIRST_TAIL] = 0
    cells[extras + TOTAL] = total
    let done = fill(extras + SPLIT_WORDS, entry + headWords, 0)
    cells[entry] = stateOf(headWords, HEAD | SPLIT | note, 0)
    for (let link = extras + FIRST_TAIL; done < total;) {
      const needed = TAIL_WORDS + wordsFor(total - done)
      const tail = this.#findHole(needed, TAIL_WORDS + 2)
      if (tail === 0) return 0
      const words = Math.min(wordsIn(cells[tail] as number), needed)
      this.#pages.cut(sheet, tail, words)
      cells[tail + NEXT] = 0
      cells[tail + TAIL_HEAD] = entry
      done = fill(tail + TAIL_WORDS, tail + words, done)
      cells[link] = tail
      cells[tail] = stateOf(words, TAIL, 0)
      link = tail + NEXT
    }
    return entry
  }
}
