import {
  Arc,
  array,
  bool,
  channel,
  ChannelClosedError,
  type Consumer,
  f32,
  Heap,
  type Producer,
  type Receiver,
  revive,
  ringBuffer,
  type Sender,
  share,
  struct,
  u32,
  u64,
  utf8,
} from 'portable-atomics'
import { typeOf } from './expect.js'

const [sender, receiver] = channel(u32, 8)
typeOf(sender).is<Sender<number>>(true)
typeOf(receiver.clone()).is<Receiver<number>>(true)
typeOf(revive(share({ sender })).sender).is<Sender<number>>(true)
typeOf(sender.trySend(1)).is<boolean>(true)
await sender.sendAsync(1, { timeout: 1, signal: AbortSignal.abort() })
typeOf(receiver.recv({ timeout: 1 })).is<number | undefined>(true)
typeOf(await receiver.recvAsync()).is<number | undefined>(true)
for (const message of receiver) typeOf(message).is<number>(true)
for await (const message of receiver) typeOf(message).is<number>(true)
export const code: 'ERR_CHANNEL_CLOSED' = new ChannelClosedError().code
// @ts-expect-error not a number
sender.send('1')
// @ts-expect-error a blocked thread cannot see an abort
sender.send(1, { signal: AbortSignal.abort() })
// @ts-expect-error the capacity is required
channel(u32)

const [jobs, inbox] = channel(struct({ id: u64, name: utf8(8), at: array(f32, 2) }), 8)
jobs.send({ id: 1, name: 'a', at: new Float32Array(2) })
typeOf(inbox.tryRecv()).is<{ id: bigint; name: string; at: number[] } | undefined>(true)
// @ts-expect-error a message is whole
jobs.send({ id: 1 })

const Frame = struct({ id: u32 })
const [frames, screen] = channel(Arc.of(Frame), 8, { heap: Heap.default })
typeOf(frames).is<Sender<Arc<typeof Frame>>>(true)
for (using frame of screen) typeOf(frame.value.id).is<number>(true)
// @ts-expect-error there is no empty message
frames.send(undefined)
// @ts-expect-error an Arc of another layout
frames.send(new Arc(u32)) // eslint-disable-line @typescript-eslint/no-unsafe-class-instance-assignment
{
  using clone = frames.clone()
  typeOf(clone.closed).is<boolean>(true)
}

const [producer, consumer] = ringBuffer(f32, 128)
typeOf(producer).is<Producer<typeof f32>>(true)
typeOf(revive(share(consumer))).is<Consumer<typeof f32>>(true)
typeOf(producer.write(new Float32Array(new SharedArrayBuffer(4)), 0, 1)).is<number>(true)
typeOf(consumer.pop()).is<number | undefined>(true)
typeOf(ringBuffer(u64, 1)[1].pop()).is<bigint | undefined>(true)
// @ts-expect-error another kind of typed array
consumer.read(new Float64Array(1))
// @ts-expect-error not a typed array
producer.write([1])
// @ts-expect-error no typed array holds a struct
ringBuffer(Frame, 1)
// @ts-expect-error nor a boolean
ringBuffer(bool, 1)
