import { suiteFor } from './suite.js'

const { holds, catches } = suiteFor('collections.js')

holds('reader', ['11 | ,,', '7 | ,,'], { quick: 2, deep: 4 })
catches('reader', 'a reader that does not confirm', {
  from: '|| !this.#wasSwept(entry, since)',
  to: '|| true',
  kind: 'nonlinearizable',
})

holds('pins', ['true | ,,,8', ' | ,,,8'], { quick: 1, deep: 2 })
catches('pins', 'a sweep that ignores the pins', {
  from: 'this.sheets.gatherPins(record, this.#pins);',
  to: '',
  kind: 'race',
})

holds('chain', ['10 | ,1,', ' | ,1,10', ' | ,1,', '10 | ,1,10'], { quick: 1, deep: 2 })
catches('chain', 'a removal that does not mark its entry', {
  from: 'successor | MARK',
  to: 'successor',
  kind: 'error',
})

holds('computing', ['20 | 21,21', ' | 11,11', ' | 21,21', '22 | 11,11', '22 | 11,22', ' | 11,22'], {
  quick: 1,
  deep: 2,
})
catches('computing', 'a change that replaces whatever it finds', {
  from: 'const isSame = old === entry &&',
  to: 'const isSame = true ||',
  kind: 'nonlinearizable',
})

holds('killedWriter', [' | 1,1', ' | 2,2'], { quick: 1, deep: 2 })
catches('killedWriter', 'a size that trusts a change under way', {
  from: 'settled = false;',
  to: ';',
  kind: 'error',
})

holds('recovery', ['a', 'b'], { quick: 0, deep: 1 })
catches('recovery', 'a recovery that leaves the draft', {
  from: /else if \(draft !== 0\) this\.discard\(\);/,
  to: 'else this.#endDraft();',
  kind: 'error',
})

holds('tournament', [0, 10])
catches('tournament', 'a mended node that hides a page', {
  from: /(?<=claim, key\)\)\s*)this\.#gather\(node, origin\);/,
  to: ';',
  kind: 'error',
})

holds('eviction', ['evicted', 'kept'], { quick: 0, deep: 1 })
catches('eviction', 'an entry that is freed though it is linked', {
  from: 'while (!done && this.isLinked(entry)) done = this.swap(entry, draft);',
  to: 'done = true;',
  kind: 'error',
})

holds('moving', ['moved', 'stayed'], { quick: 1, deep: 2 })
catches('moving', 'a move that overwrites another change', {
  from: 'return draft !== 0 && writer.replace(entry, draft);',
  to: 'return writer.swap(writer.seek({ hash: original.hash, count: 0, isAt: () => true }), draft);',
  kind: 'error',
})
holds('killedMover', ['moved', 'stayed'], { quick: 0, deep: 1 })

holds('tags', ['undefined'], { quick: 1, deep: 2 })
catches('tags', 'a tag that comes back with its old id', {
  from: 'LASTING, table.values.stage(table.store.newId())',
  to: 'LASTING, table.values.stage(0)',
  kind: 'nonlinearizable',
})

holds('fetching', [1, 2], { quick: 0, deep: 1 })
catches('fetching', 'a recovery that leaves the turn', {
  from: 'this._fetches().turns.loaders.dismiss(deadThread)',
  to: 'false',
  kind: 'deadlock',
})

holds('deleting', [1, 2], { quick: 1, deep: 2 })
catches('deleting', 'a load that stores without its turn', {
  from: 'return this.#withOwn(key, id, (held) => this.table.put(key, heading, value, held));',
  to: 'return this.table.put(key, heading, value, ANY);',
  kind: 'error',
})
holds('invalidating', [1, 2], { quick: 1, deep: 2 })
catches('invalidating', 'tags that are stamped only after the load', {
  from: 'if (!terms.hashes) return terms;',
  to: 'return terms;',
  kind: 'error',
})
holds('reloading', [1, 2], { quick: 1, deep: 2 })
catches('reloading', 'a reload that replaces whatever it finds', {
  from: 'turns.table.put(key, heading, value, stale)',
  to: 'turns.table.put(key, heading, value, ANY)',
  kind: 'error',
})

for (const name of ['taking', 'clearing', 'invalidatingStale']) holds(name, [1, 2], { quick: 1, deep: 2 })
holds('failing', [2, 'failed'], { quick: 1, deep: 2 })

holds('keptTurn', [1], { quick: 0, deep: 0 })
catches('keptTurn', 'a waiter that overlooks signs of life', {
  from: 'beat === suspect.beat',
  to: 'true',
  kind: 'error',
})
holds('lostTurn', [2], { quick: 0, deep: 0 })
catches('lostTurn', 'a load that stores after its turn was taken over', {
  from: 'return this.#withOwn(key, id, (held) => this.table.put(key, heading, value, held));',
  to: 'return this.table.put(key, heading, value, ANY);',
  kind: 'error',
})

holds('renewal', [1, 2], { quick: 0, deep: 1 })
catches('renewal', 'a silent loader that is never given up', {
  from: 'suspect.looks + 1',
  to: '0',
  kind: 'deadlock',
})

holds('snapshot', [1, 2], { quick: 1, deep: 2 })
catches('snapshot', 'an update that overlooks another', {
  from: 'this.#publish(next, expected)',
  to: 'this.#publish(next, ANY)',
  kind: 'error',
})

holds('snapshotReaders', ['0,0', '0,1', '1,1'], { quick: 1, deep: 2 })
catches('snapshotReaders', 'a reader that does not announce what it has found', {
  from: /(?<=this\.#version = version;\s*)this\.#announce\(version\);/,
  to: '',
  kind: 'nonlinearizable',
})

holds('expiry', ['true,false'])
