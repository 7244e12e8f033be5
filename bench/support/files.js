import { createCipheriv, createHash, randomBytes } from 'node:crypto'
import { createReadStream, createWriteStream } from 'node:fs'
import { pipeline } from 'node:stream/promises'

export const GIGABYTE = 2 ** 30

/** Writes `size` random bytes, a multiple of a megabyte. */
export function writeNoise(path, size) {
  const cipher = createCipheriv('aes-128-ctr', randomBytes(16), randomBytes(16))
  const zeros = Buffer.alloc(2 ** 20)
  return pipeline(function* () {
    for (let written = 0; written < size; written += zeros.length) yield cipher.update(zeros)
  }, createWriteStream(path))
}

export async function digestOf(path) {
  const hash = createHash('sha256')
  for await (const chunk of createReadStream(path, { highWaterMark: 2 ** 20 })) hash.update(chunk)
  return hash.digest('hex')
}
