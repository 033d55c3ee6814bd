/** The worker's side of thread-stream, which drops what it gets. */

import { Writable } from 'node:stream'

export default (): Writable => new Writable({ decodeStrings: false, write: (_chunk, _encoding, done): void => done() })
