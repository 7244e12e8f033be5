import type { UnknownLink } from '@ucanto/interface'
import { equals } from 'multiformats/bytes'
import { sha256 } from 'multiformats/hashes/sha2'

export interface Block {
  cid: UnknownLink
  bytes: Uint8Array
}

/** Whether each block is what its CID says. Decoding a CAR does not check this. */
export async function matchTheirCids(blocks: Iterable<Block>): Promise<boolean> {
  for (const { cid, bytes } of blocks) {
    if (!equals((await sha256.digest(bytes)).bytes, cid.multihash.bytes)) return false
  }
  return true
}
