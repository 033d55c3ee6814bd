import { type Parcel, revive } from 'portable-atomics'
import { draw, type Scene } from './scene.js'

export interface Job {
  readonly scene: Scene
  readonly thread: number
}

// This never returns to the event loop, and needs no second message: the slider is in shared memory too.
onmessage = ({ data }: MessageEvent<Parcel<Job>>) => {
  const { scene, thread } = revive(data)
  for (;;) {
    const wanted = scene.threads.load()
    if (thread < wanted) draw(scene, thread)
    else scene.threads.wait(wanted)
  }
}
