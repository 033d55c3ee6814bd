import { startServer } from './server.js'

const { url, backend } = await startServer()
backend.prices.set('tea', 3)
console.log(`Try ${url}/pages/tea and ${url}/metrics`)
