import { crc32, deflateSync } from 'node:zlib'

function chunk(type: string, data: Uint8Array): Buffer {
  const whole = Buffer.concat([Buffer.alloc(4), Buffer.from(type), data, Buffer.alloc(4)])
  whole.writeUInt32BE(data.length)
  whole.writeUInt32BE(crc32(whole.subarray(4, -4)), whole.length - 4)
  return whole
}

/** A square picture of flat shapes with smooth edges. Places run from 0 to 1, and colours are 0xRRGGBB. */
export class Canvas {
  readonly #size: number
  /** As a PNG has them: each row starts with a byte for its filter. */
  readonly #rows: Uint8Array

  constructor(size: number, top: number, bottom = top) {
    this.#size = size
    this.#rows = new Uint8Array(size * (3 * size + 1))
    for (let y = 0; y < size; y++) {
      const colour = mix(top, bottom, Math.min(1, (1.5 * y) / size))
      for (let x = 0; x < size; x++) this.#paint(x, y, colour, 1)
    }
  }

  #paint(x: number, y: number, colour: number, cover: number): void {
    if (cover <= 0) return
    const [rows, at] = [this.#rows, y * (3 * this.#size + 1) + 1 + 3 * x]
    const painted =
      cover >= 1
        ? colour
        : mix(((rows[at] ?? 0) << 16) | ((rows[at + 1] ?? 0) << 8) | (rows[at + 2] ?? 0), colour, cover)
    rows[at] = painted >> 16
    rows[at + 1] = painted >> 8
    rows[at + 2] = painted
  }

  disc(x: number, y: number, radius: number, colour: number): void {
    const size = this.#size
    const from = (centre: number) => Math.max(0, Math.floor((centre - radius) * size) - 1)
    const to = (centre: number) => Math.min(size, (centre + radius) * size + 1)
    for (let row = from(y); row < to(y); row++)
      for (let column = from(x); column < to(x); column++)
        this.#paint(
          column,
          row,
          colour,
          radius * size + 0.5 - Math.sqrt((column - x * size) ** 2 + (row - y * size) ** 2),
        )
  }

  /** Fills below a line: all the way down, or as a band of some `thickness`. */
  below(line: (x: number) => number, colour: number, thickness = 2): void {
    const size = this.#size
    for (let x = 0; x < size; x++) {
      const top = line(x / size) * size
      const soft = Math.max(1, Math.abs(line((x + 1) / size) * size - top))
      const bottom = top + thickness * size * Math.sqrt(soft)
      for (let y = Math.max(0, Math.floor(top - soft)); y < Math.min(size, bottom + soft); y++)
        this.#paint(x, y, colour, Math.min(y - top, bottom - y) / soft + 0.5)
    }
  }

  png(): Blob {
    const header = Buffer.from([0, 0, 0, 0, 0, 0, 0, 0, 8, 2, 0, 0, 0])
    for (const at of [0, 4]) header.writeUInt32BE(this.#size, at)
    const parts = [
      Buffer.from('89504e470d0a1a0a', 'hex'),
      chunk('IHDR', header),
      chunk('IDAT', deflateSync(this.#rows, { level: 4 })),
      chunk('IEND', Buffer.alloc(0)),
    ]
    return new Blob(parts as BlobPart[], { type: 'image/png' })
  }
}

const channel = (from: number, to: number, share: number, shift: number) =>
  Math.round(((from >> shift) & 255) * (1 - share) + ((to >> shift) & 255) * share) << shift

export const mix = (from: number, to: number, share: number): number =>
  channel(from, to, share, 16) | channel(from, to, share, 8) | channel(from, to, share, 0)
