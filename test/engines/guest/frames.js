import { until } from './expect.js'

/** Opens each page in a frame, and returns the text that it comes to show, by path. */
export default async function readPages(paths) {
  const texts = {}
  for (const path of paths) {
    const frame = document.body.appendChild(Object.assign(document.createElement('iframe'), { src: path }))
    await until(() => (texts[path] = frame.contentDocument?.body?.textContent))
  }
  return texts
}
