import { recoverWide } from '../../backend/wide-port.js'
import { Shell, UNIT } from './placeholders.js'

export abstract class WideScalar extends Shell {
  /** @internal */
  _recover(deadThread: number): boolean {
    return recoverWide(this.access, this.byteOffset / UNIT, deadThread)
  }
}
