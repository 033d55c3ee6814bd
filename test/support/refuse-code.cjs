// Preloaded in every thread by `npm run test:plain`. Node's own flag would also refuse the code that the tests generate.

globalThis.Function = new Proxy(Function, {
  construct(Native, parts) {
    if (/dist[\\/]index\./.test(new Error().stack)) throw new EvalError('Code generation is refused in this run.')
    return new Native(...parts)
  },
})
