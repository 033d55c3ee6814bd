import { runAsWorker } from 'synckit'

runAsWorker((message: unknown) => message)
