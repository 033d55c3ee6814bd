import { crc32, deflateSync } from 'node:zlib'

const SIGNATURE = Buffer.from('89504e470d0a1a0a', 'hex')
/** Eight bits a channel, red, green and blue, and no interlacing. */
const FORMAT = Uint8Array.of(8, 2, 0, 0, 0)
const NO_FILTER = Uint8Array.of(0)

function word(value: number): Buffer {
  const bytes = Buffer.alloc(4)
  bytes.writeUInt32BE(value)
  return bytes
}

function chunk(type: string, ...data: Uint8Array[]): Buffer {
  const body = Buffer.concat([Buffer.from(type), ...data])
  return Buffer.concat([word(body.length - type.length), body, word(crc32(body))])
}

export function encodePng(width: number, rows: readonly Uint8Array[]): Buffer {
  const pixels = deflateSync(Buffer.concat(rows.flatMap((row) => [NO_FILTER, row])))
  const header = chunk('IHDR', word(width), word(rows.length), FORMAT)
  return Buffer.concat([SIGNATURE, header, chunk('IDAT', pixels), chunk('IEND')])
}
