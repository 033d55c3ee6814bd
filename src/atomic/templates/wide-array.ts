import { recoverWide } from '../../backend/wide-port.js'
import { Shell } from './placeholders.js'

export abstract class WideArray extends Shell {
  /** @internal */
  _recover(deadThread: number): boolean {
    let held = false
    for (let index = 0; index < this.length; index++) {
      if (recoverWide(this.access, this.slot(index), deadThread)) held = true
    }
    return held
  }
}
