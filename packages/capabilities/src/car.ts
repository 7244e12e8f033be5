import { encode } from '@ipld/dag-cbor'
import { varint } from 'multiformats'

interface Block {
  cid: { bytes: Uint8Array }
  bytes: Uint8Array
}

function section(...pieces: Uint8Array[]): Uint8Array {
  const length = pieces.reduce((sum, piece) => sum + piece.length, 0)
  let at = varint.encodingLength(length)
  const framed = varint.encodeTo(length, new Uint8Array(at + length))
  for (const piece of pieces) {
    framed.set(piece, at)
    at += piece.length
  }
  return framed
}

/** A CAR of version 1 whose root is the first block, as a chunk for its header and one for each block. */
export async function* encodeCar(blocks: AsyncIterable<Block> | Block[]): AsyncGenerator<Uint8Array> {
  let first = true
  for await (const { cid, bytes } of blocks) {
    if (first) yield section(encode({ version: 1, roots: [cid] }))
    first = false
    yield section(cid.bytes, bytes)
  }
}
