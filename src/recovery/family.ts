/**
 * Follows this thread's workers and theirs, to any depth, and tells watchers of each one that has stopped.
 *
 * A host reports an exit only to the thread that started the worker, and to nobody if that thread ends first. So a worker
 * announces each child when it begins to follow it, and again when the child has stopped. All threads that follow workers hear
 * that directly, so a blocked thread between them hides nothing. A thread that begins to follow a worker asks it to repeat
 * what it has announced, which it does from its event loop or as it exits by itself.
 *
 * What a worker announced was queued before it stopped. On Node the queue is drained then. Elsewhere the follower announces
 * the end to itself too, and has heard everything once that arrives.
 *
 * An end is announced after the watchers have been told. If the thread is killed in between, its ancestors still know of the
 * child. Every message may come twice, as with two copies of the package, and a watcher may then be told twice.
 *
 * On Node the main thread announces nothing, and a worker listens only while it has children. So a program without nested
 * workers never receives a message.
 */

import { builtin } from '../platform/host.js'
import { forEachSurely, runSurely } from '../support/cleanup.js'
import { broadcast, canDrain, Subscription } from './broadcast.js'
import { type Descendant, FamilyTree } from './family-tree.js'
import { afterOrphanStops, type AnyWorker, type StopListener, stopListener, type Thread, threadOf } from './stopping.js'

/** Is told the id of a thread that has stopped. */
export type Watcher = (deadThread: number) => void

interface Child {
  readonly thread: Thread
  readonly watchers: Set<Watcher>
  readonly listener: StopListener
  stopped: boolean
}

type News = { started: readonly Descendant[] } | { ended: number; parent: number } | { lost: number }

interface Process {
  on(event: 'exit', listener: () => void): unknown
  off(event: 'exit', listener: () => void): unknown
}

const NEWS = 'family'
const questionsTo = (id: number): string => `family.${id}`

const tell = (watchers: Iterable<Watcher>, id: number): void => forEachSurely([...watchers], (watcher) => watcher(id))

/** Exists while this thread follows any worker. */
class Family {
  readonly #id = (builtin('worker_threads') as { threadId: number }).threadId
  readonly #isWorker = this.#id > 0
  readonly #children = new Map<AnyWorker, Child>()
  readonly #tree = new FamilyTree()
  readonly #news = new Subscription<News>(NEWS, (news) => this.#hear(news))
  readonly #questions: Subscription<unknown> | undefined
  readonly #answer = (): void => runSurely([() => this.#catchUp(), () => this.#announceAll()])

  constructor() {
    if (!this.#isWorker) return
    this.#questions = new Subscription(questionsTo(this.#id), this.#answer)
    ;(builtin('process') as Process).on('exit', this.#answer)
  }

  follow(worker: AnyWorker, watcher: Watcher): void {
    const child = this.#children.get(worker) ?? this.#adopt(worker)
    child.watchers.add(watcher)
    child.listener.attach()
  }

  unfollow(watcher: Watcher): void {
    for (const [worker, child] of this.#children) {
      child.watchers.delete(watcher)
      // A worker still owes its ancestors the end of each child that it has announced.
      if (child.watchers.size === 0 && !this.#isWorker) this.#forget(worker)
    }
  }

  #adopt(worker: AnyWorker): Child {
    const thread = threadOf(worker)
    const listener = stopListener(worker, thread, {
      onStop: () => this.#onStop(worker),
      onLost: () => this.#onLost(worker, thread),
    })
    const child = { thread, listener, watchers: new Set<Watcher>(), stopped: false }
    this.#children.set(worker, child)
    if (this.#isWorker) announce({ started: [{ ...thread, parent: this.#id }] })
    broadcast(questionsTo(thread.id), 0)
    return child
  }

  #announceAll(): void {
    const started = [...this.#children.values()].flatMap(({ thread, stopped }) =>
      stopped ? [] : [{ ...thread, parent: this.#id }, ...this.#tree.descendantsOf(thread.id)],
    )
    announce({ started })
  }

  #onStop(worker: AnyWorker): void {
    const child = this.#children.get(worker)
    if (!child) return
    child.stopped = true
    const { id } = child.thread
    const steps = [() => this.#catchUp()]
    steps.push(() => tell(child.watchers, id))
    steps.push(() => this.#endDescendants(id, [child]))
    if (this.#isWorker || !canDrain()) steps.push(() => announce({ ended: id, parent: this.#id }))
    if (canDrain()) steps.push(() => this.#forget(worker))
    runSurely(steps)
  }

  #onLost(worker: AnyWorker, { id }: Thread): void {
    if (this.#isWorker) announce({ lost: id })
    this.#forget(worker)
  }

  #catchUp(): void {
    forEachSurely(this.#news.drain(), (news) => this.#hear(news))
  }

  #hear(news: News): void {
    if ('started' in news) {
      for (const descendant of news.started) if (descendant.parent !== this.#id) this.#tree.add(descendant)
      this.#tree.prune((id) => this.#childrenAmong([id]).length > 0)
    } else if ('lost' in news) this.#tree.delete(news.lost)
    else if (news.parent === this.#id) this.#hearEcho(news.ended)
    else this.#hearEnd(news.ended, news.parent)
  }

  /** All that this child announced has arrived. */
  #hearEcho(id: number): void {
    // Another copy of the package may have seen it stop first.
    const finished = [...this.#children].filter(([, child]) => child.thread.id === id && child.stopped)
    if (finished.length === 0) return
    for (const [worker] of finished) this.#forget(worker)
    this.#endDescendants(
      id,
      finished.map(([, child]) => child),
    )
  }

  #hearEnd(id: number, parent: number): void {
    const above = this.#childrenAmong(this.#tree.lineOf(parent))
    this.#tree.delete(id)
    const steps = above.map((child) => () => tell(child.watchers, id))
    steps.push(() => this.#endDescendants(id, above))
    runSurely(steps)
  }

  /** Forgets the descendants of a thread that has stopped, and tells the watchers of the children `above` as each stops. */
  #endDescendants(id: number, above: readonly Child[]): void {
    const orphans = this.#tree.descendantsOf(id)
    for (const orphan of orphans) this.#tree.delete(orphan.id)
    forEachSurely(above, ({ watchers }) =>
      forEachSurely(orphans, (orphan) => afterOrphanStops(orphan, () => tell(watchers, orphan.id))),
    )
  }

  #childrenAmong(ids: readonly number[]): Child[] {
    return [...this.#children.values()].filter(({ thread }) => ids.includes(thread.id))
  }

  #forget(worker: AnyWorker): void {
    const child = this.#children.get(worker)
    if (!child) return
    child.listener.detach()
    this.#children.delete(worker)
    if (this.#children.size > 0) return
    this.#news.close()
    this.#questions?.close()
    if (this.#isWorker) (builtin('process') as Process).off('exit', this.#answer)
    family = undefined
  }
}

const announce = (news: News): void => broadcast(NEWS, news)

let family: Family | undefined

/** Tells `watcher` when this worker has stopped, and when each worker below it has. Following twice is following once. */
export function follow(worker: AnyWorker, watcher: Watcher): void {
  family ??= new Family()
  family.follow(worker, watcher)
}

/** Lets go of a watcher. It may still be told of a thread whose ancestor has stopped already. */
export function unfollow(watcher: Watcher): void {
  family?.unfollow(watcher)
}
