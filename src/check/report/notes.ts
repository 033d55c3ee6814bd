/** What a person needs to know of an access: the call that made it, its source line and its values. */

import { inspect } from 'node:util'
import { stackOf } from '../../support/debugging.js'
import type { Kind } from '../search/access.js'

export interface Note {
  /** The library's method that the model called. */
  readonly call: string
  readonly source: string
  readonly values: string
}

const OWN_FOLDER = new URL('.', import.meta.url).href
const OWN_FILES = ['index.js', 'check-worker.js'].map((name) => OWN_FOLDER + name)

/** An accessor's own name means nothing to the model's author. */
const nameOf = (frame: string): string =>
  frame.replace(/ \[as .*/, '').replace(/^(.*\.(getScalar|setField)|[gs]et value|\w*View\.[gs]et)$/, 'a field')

function siteOf(stack = ''): Omit<Note, 'values'> {
  let call = ''
  for (const line of stack.split('\n')) {
    // Generated code belongs to the file that has made it.
    const frame = line.replace(/eval at .*\((.+?:\d+:\d+)\)+, <anonymous>:\d+:\d+/, '$1')
    const [, name = '', file = '', row = ''] = /^\s+at (?:(.+?) \()?(.+?):(\d+):\d+\)?$/.exec(frame) ?? []
    if (file === OWN_FILES[0]) call = nameOf(name) || call
    else if (file && file !== OWN_FILES[1] && !file.startsWith('node:')) {
      return { call, source: `${decodeURIComponent(file.replace(/\?.*/, '').replace(/.*[/\\]/, ''))}:${row}` }
    }
  }
  return { call, source: '' }
}

/** The port works on signed integers. Shows them as the class that was called would. */
function formatter(call: string): (value: unknown) => string {
  const [, letter, width] =
    /Atomic([UF])(8|16|32|64)\b/.exec(call.replace(/Array\b/, '').replace(/Usize|Ptr/, 'U32')) ?? []
  return (value) => {
    if (!letter || (typeof value !== 'number' && typeof value !== 'bigint')) return String(value)
    const bits = BigInt.asUintN(Number(width), BigInt(value))
    if (letter === 'U' || width === '16') return String(bits)
    const { buffer } = new BigUint64Array([bits])
    return String(new (width === '32' ? Float32Array : Float64Array)(buffer)[0])
  }
}

function describe(kind: Kind, values: unknown[], show: (value: unknown) => string): string {
  if (kind === 'spin') return 'spins again'
  if (kind === 'kill') return 'is killed'
  if (values.length === 0) return kind
  if (kind === 'notify') return `notify wakes ${String(values[0])}`
  if (kind === 'resume' || kind === 'turn') return values[0] ? 'is woken' : 'times out'
  if (kind === 'read' || kind === 'write') return `plain ${kind} of ${String(values[0])}`
  const [before = '', after = '', expected = ''] = values.map(show)
  if (kind === 'wait') return `wait for a change from ${before}: ${after}`
  if (kind === 'load') return `load sees ${before}`
  if (kind === 'compareExchange' && before === after && before !== expected)
    return `compareExchange expects ${expected}, sees ${before}`
  return `${kind} ${before} -> ${after}`
}

export function noteOf(kind: Kind, values: unknown[]): Note {
  const site = siteOf(stackOf(60))
  return { ...site, values: describe(kind, values, formatter(site.call)) }
}

export function describeError(error: unknown): string {
  if (!(error instanceof Error)) return inspect(error)
  const { source } = siteOf(error.stack)
  return `${error.name}${source && ` at ${source}`}: ${error.message.trim()}`
}
