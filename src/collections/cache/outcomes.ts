/**
 * How a load's end reaches other threads when it is not a value in the key's place: a failure, or a value that is not to stay. Each is an
 * entry under the load's id, which only those know who have seen its turn. It is written before the turn ends. If it is missing, as after
 * an eviction, they load for themselves.
 */

import { f64 } from '../../layout/kinds/scalars.js'
import { anyValue } from '../../layout/kinds/variable.js'
import type { Layout } from '../../layout/layout.js'
import { wallClock } from '../../platform/surroundings.js'
import { BoundedCache } from '../../support/cache.js'
import { TimeoutError } from '../../waiting/steps.js'
import type { Source } from '../store/drafts.js'
import { ANY, letGo } from '../store/findings.js'
import { NOTE_SPACE } from '../store/format.js'
import { Key } from '../store/key.js'
import type { Table } from '../store/table.js'
import { type Staged, Values } from '../store/values.js'
import type { Verdict } from './flight.js'

/** In milliseconds: how long those who waited have to wake up and look. */
const GRACE = 4000
const MOST_ERROR_BYTES = 16_384
const MOST_CHARACTERS = 2000
const FEW_CHARACTERS = 200
const MOST_CAUSES = 3
const MOST_ORIGINALS = 256

type Copied = [isError: boolean, what: unknown]

const CLASSES = [TypeError, RangeError, SyntaxError, ReferenceError, URIError, EvalError]

/** An error becomes its name, message, stack and cause, and those of its own properties that are not objects. */
function copyOf(thrown: unknown, causes: number, characters: number): Copied {
  if (typeof (thrown as Partial<Error> | null | undefined)?.message !== 'string') return [false, thrown ?? null]
  const error = thrown as Error & { code?: unknown }
  const parts = Object.entries({
    ...(thrown as object),
    name: (error.name as string | undefined) ?? 'Error',
    message: error.message,
    stack: error.stack,
    code: error.code,
  })
  const plain = parts.filter(([, part]) => ['string', 'number', 'boolean', 'bigint'].includes(typeof part))
  const short = plain.map(([name, part]) => [name, typeof part === 'string' ? part.slice(0, characters) : part])
  const cause = causes > 0 && error.cause !== undefined ? [['cause', copyOf(error.cause, causes - 1, characters)]] : []
  return [true, Object.fromEntries([...short, ...cause])]
}

function errorFrom([isError, what]: Copied): unknown {
  if (!isError) return what
  const { name, message, cause, stack, ...rest } = what as Error & { code?: unknown; cause?: Copied }
  const Class = rest.code === 'ERR_TIMEOUT' ? TimeoutError : (CLASSES.find((known) => known.name === name) ?? Error)
  const error = Object.assign(new Class(message, cause && { cause: errorFrom(cause) }), rest, stack && { stack })
  return error.name === name ? error : Object.assign(error, { name })
}

export class Outcomes {
  readonly #key: Key
  readonly #errors: Values
  /** The latest failures of this handle's own loads. */
  readonly #originals = new BoundedCache<number, unknown>(MOST_ORIGINALS)

  /** `table` holds the cache's values, and shows entries that have lapsed too. */
  constructor(readonly table: Table) {
    const { store } = table
    this.#key = new Key(f64, store.seed, NOTE_SPACE)
    this.#errors = new Values(
      anyValue as unknown as Layout,
      store,
      Math.min(MOST_ERROR_BYTES, store.plan.mostPayloadBytes / 4),
    )
  }

  leaveValue(id: number, value: Source): void {
    this.table.put(this.#keyOf(id, false), { label: wallClock() + GRACE, annex: undefined }, value, ANY)
  }

  leaveFailure(id: number, error: unknown, milliseconds: number, isAwaited: boolean): void {
    if (milliseconds > 0) this.#originals.set(id, error)
    const staged = this.#stageError(error)
    try {
      this.table.put(
        this.#keyOf(id, true),
        { label: wallClock() + milliseconds + (isAwaited ? GRACE : 0), annex: undefined },
        staged,
        ANY,
      )
    } finally {
      staged.finish(true)
    }
  }

  of(id: number): Verdict | undefined {
    if (this.#originals.has(id)) return { error: this.#originals.get(id) }
    const failure = this.#read(id, true)
    if (failure) return { error: errorFrom(failure as Copied) }
    const held = this.table.hold(this.#keyOf(id, false))
    return held.entry === 0 ? undefined : { copy: () => this.table.valueIn(held) }
  }

  #stageError(error: unknown): Staged {
    for (const characters of [MOST_CHARACTERS, FEW_CHARACTERS]) {
      for (let causes = MOST_CAUSES; causes >= 0; causes--) {
        try {
          return this.#errors.stage(copyOf(error, causes, characters))
        } catch {
          // It is too large, or its last cause cannot be copied.
        }
      }
    }
    const message = 'The load failed in another thread, with what could not be copied.'
    return this.#errors.stage([true, { name: 'Error', message }])
  }

  #read(id: number, failed: boolean): unknown {
    const held = this.table.hold(this.#keyOf(id, failed))
    const value = this.table.valueIn(held, this.#errors)
    letGo(held)
    return value
  }

  /** Negative, since tags have the same space. */
  #keyOf(id: number, failed: boolean): Key {
    return this.#key.become(-2 * id - (failed ? 2 : 1))
  }
}
