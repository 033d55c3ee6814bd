import { type MessagePort, receiveMessageOnPort } from 'node:worker_threads'

/** Spinning on the port is faster than going through the event loop. */
export function receive(port: MessagePort): unknown {
  for (;;) {
    const received = receiveMessageOnPort(port)
    if (received) return received.message
  }
}
