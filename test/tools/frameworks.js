import { JSDOM } from 'jsdom'
import { AtomicU32, channel, Mutex, struct, u32 } from 'portable-atomics'
import { reactive, ref } from 'vue'

const state = reactive({ mutex: new Mutex(u32), ends: channel(u32, 1) })
state.ends[0].send(7)
const inVue = [ref(new AtomicU32(1)).value.load(), state.mutex.withLock((guard) => ++guard.value), state.ends[1].recv()]

// React logs the props that have changed to the performance panel, where the host has one.
let walked = false
console.timeStamp = () => {}
performance.measure = (_, { detail } = {}) => void (walked ||= JSON.stringify(detail ?? '').includes('point'))
const { window } = new JSDOM('<div></div>')
Object.assign(globalThis, { window, document: window.document, IS_REACT_ACT_ENVIRONMENT: true })
globalThis.navigator ??= window.navigator
const [{ act, createElement }, { createRoot }] = await Promise.all([import('react'), import('react-dom/client')])
const element = window.document.querySelector('div')
const root = createRoot(element)
const mutex = new Mutex(struct({ x: u32 }))
const Show = ({ point }) => createElement('p', null, point.x)
for (const x of [1, 2]) {
  const guard = mutex.lock()
  guard.value.x = x
  await act(() => root.render(createElement(Show, { point: guard.value })))
  guard.release()
}
console.log([...inVue, element.innerHTML, walked ? 'walked' : 'not walked'].join(' '))
