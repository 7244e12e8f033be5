import { IMMUTABLE, redirect, respond } from '../message.ts'
import { CAR_HEADERS, carOf, findBlock } from './car.ts'
import type { Read } from './read.ts'

/** A larger CAR would not fit a buffered answer, or take too long, so the streaming function gives it. */
const MAX_BUFFERED_BYTES = 3 << 20
const MAX_BUFFERED_BLOCKS = 100

export const ipfs: Read<'ipfs'> = async (
  { blocks, options },
  { cid: text, format, 'dag-scope': scope = 'all' },
  { headers },
) => {
  const { cid, bytes } = await findBlock(blocks, text)
  const common = { 'content-disposition': 'attachment', vary: 'accept', 'x-ipfs-path': `/ipfs/${cid}` }
  if ((format ?? (headers.accept?.includes('application/vnd.ipld.car') ? 'car' : 'raw')) === 'raw') {
    return respond(
      200,
      { ...common, ...IMMUTABLE, 'content-type': 'application/vnd.ipld.raw', etag: `"${cid}.raw"` },
      bytes,
    )
  }

  const parts: Uint8Array[] = []
  let size = 0
  for await (const part of carOf(blocks, cid, scope)) {
    size += part.length
    if (parts.push(part) > MAX_BUFFERED_BLOCKS || size > MAX_BUFFERED_BYTES)
      return redirect(`${options.contentUrl}/content/ipfs/${cid}`)
  }
  return respond(200, { ...common, ...CAR_HEADERS, etag: `"${cid}.${scope}.car"` }, Buffer.concat(parts))
}
