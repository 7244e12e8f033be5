import { md5 } from '@noble/hashes/legacy'
import { sha256 } from '@noble/hashes/sha2'
import { bytesToHex } from '@noble/hashes/utils'
import type { Hex } from '@postern/capabilities/scalars'
import { nodeCrypto } from '../node.ts'

export interface Digest {
  update(chunk: Uint8Array): void
  /** Ends the digest. */
  hex(): Hex
}

/** A running SHA-256. WebCrypto has none, and Node's is many times faster than one in JavaScript. */
export function createDigest(): Digest {
  const hash = nodeCrypto()?.createHash('sha256') ?? sha256.create()
  return { update: (chunk) => void hash.update(chunk), hex: () => `0x${bytesToHex(hash.digest())}` }
}

/** The checksum that S3 and R2 both take for a part. It guards against damage, not against an attacker. */
export function checksumOf(part: Uint8Array): { base64: string; hex: string } {
  const digest = (nodeCrypto()?.createHash('md5') ?? md5.create()).update(part).digest()
  return { base64: btoa(String.fromCharCode(...digest)), hex: bytesToHex(digest) }
}

/**
 * Passes `chunks` on if they are the expected bytes, and throws `mismatch()` if not. The chunk that
 * completes them is held until all is checked, so wrong content never arrives whole.
 */
export async function* checked(
  chunks: AsyncIterable<Uint8Array>,
  expected: { size: number; sha256?: Hex },
  mismatch: () => Error,
): AsyncGenerator<Uint8Array> {
  const digest = expected.sha256 && createDigest()
  let size = 0
  let last: Uint8Array | undefined
  for await (const chunk of chunks) {
    if (chunk.length === 0) continue
    size += chunk.length
    if (size > expected.size) throw mismatch()
    digest?.update(chunk)
    if (size === expected.size) last = chunk
    else yield chunk
  }
  if (size !== expected.size || digest?.hex() !== expected.sha256) throw mismatch()
  if (last) yield last
}
