import { startServer } from './server.js'

const { url } = await startServer()
console.log(`Try ${url}/pages/home and ${url}/metrics`)
