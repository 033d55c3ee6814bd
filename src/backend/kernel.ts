import { host } from '../platform/host.js'
import type { Kernel } from './port.js'

/** Defines a kernel that is compiled when a thread first needs it. */
export function defineKernel<Exports>(bytes: () => number[], imports?: object): Kernel<Exports> {
  let module: object | undefined
  return (memory) => {
    const wasm = host.WebAssembly as NonNullable<typeof host.WebAssembly>
    module ??= new wasm.Module(new Uint8Array(bytes()))
    // A copy has the same hidden class for every instance, which the engine's own exports object does not.
    return { ...new wasm.Instance(module, { host: { memory, ...imports } }).exports } as Exports
  }
}
