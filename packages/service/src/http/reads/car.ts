import { encodeCar } from '@postern/capabilities/car'
import { PosternError } from '@postern/capabilities/errors'
import { linksOf } from '@postern/capabilities/manifest'
import { CID } from 'multiformats/cid'
import type { Blocks } from '../../adapters/s3/blocks.ts'
import { IMMUTABLE } from '../message.ts'

export const CAR_HEADERS = {
  ...IMMUTABLE,
  'content-type': 'application/vnd.ipld.car; version=1; order=dfs; dups=n',
  'content-disposition': 'attachment',
}

/** The block that someone asks for by its CID. */
export async function findBlock(blocks: Blocks, text: string): Promise<{ cid: CID; bytes: Uint8Array }> {
  let cid: CID
  try {
    cid = CID.parse(text).toV1()
  } catch {
    throw new PosternError(
      'InvalidArguments',
      'That is not a CID. Give a schemaCid, or the CID of a manifest.',
    )
  }
  const bytes = await blocks.bytes(String(cid))
  if (bytes) return { cid, bytes }
  throw new PosternError(
    'NotFound',
    'No schema or manifest block has that CID. Check it against the schema or record.',
  )
}

type Scope = 'block' | 'entity' | 'all'

/** A CAR of `root`, and with the scope `all` of everything below it, depth first. */
export const carOf = (blocks: Blocks, root: CID, scope: Scope): AsyncGenerator<Uint8Array> =>
  encodeCar(walk(blocks, root, scope))

async function* walk(blocks: Blocks, root: CID, scope: Scope) {
  const seen = new Set<string>()
  const waiting: { bytes: Uint8Array }[] = [root]
  for (let cid = waiting.pop(); cid; cid = waiting.pop()) {
    if (seen.has(String(cid))) continue
    seen.add(String(cid))
    const { bytes, block } = await blocks.linked(String(cid))
    yield { cid, bytes }
    if (scope === 'all') waiting.push(...linksOf(block).reverse())
  }
}
