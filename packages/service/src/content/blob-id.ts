import type { Hex } from '@postern/capabilities/scalars'
import type { Blob } from '../adapters/dynamodb/blobs.ts'
import type { Context } from '../context.ts'
import { sealingEra } from './field-key.ts'

type Content = Pick<Blob, 'resource' | 'field' | 'kind' | 'size' | 'contentType'> & { sha256: Hex }

/**
 * The same content in the same field has the same id, so an unchanged file is never sent twice. The id is
 * public and keyed, so nobody can test a guess of the content against it.
 */
export async function uploadedBlobId(
  { secret, options }: Pick<Context, 'secret' | 'options'>,
  content: Content,
): Promise<string> {
  const { resource, field, kind, sha256, size, contentType } = content
  const era = sealingEra(options, kind)
  return (await secret())('blob', resource, field, sha256, size, contentType, era).slice(0, 32)
}
