import { BLOB_URI, type Fields } from '@postern/capabilities/record'
import { type Hex, isMap } from '@postern/capabilities/scalars'
import type { Blob } from '../adapters/dynamodb/blobs.ts'
import type { Context } from '../context.ts'
import { sealingEra } from './field-key.ts'
import { isTrusted, isVerified, type Sender } from './trust.ts'

type Needs = Pick<Context, 'secret' | 'options' | 'records' | 'blobs'>

/** Content as it is announced: `size` and `sha256` are the plaintext's. */
export type Content = Pick<Blob, 'resource' | 'field' | 'kind' | 'size' | 'contentType'> & {
  sha256: Hex
  replace?: boolean | undefined
}

export interface Ids {
  /** The same for the same content in the same field, whoever sends it. */
  contentId: string
  /** The blob that holds it for this sender, or will. */
  id: string
  /** Whether the record points at that blob already. */
  listed: boolean
}

/** The id of the blob that a field's value names, if it names one. */
export function blobIdIn(fields: Fields, field: string): string | undefined {
  const value = Object.hasOwn(fields, field) ? fields[field] : undefined
  const uri = isMap(value) && typeof value.uri === 'string' ? value.uri : ''
  const id = uri.slice(BLOB_URI.length)
  return uri.startsWith(BLOB_URI) && /^[0-9a-f]{32}$/.test(id) ? id : undefined
}

/**
 * The same content in the same field has the same id, so an unchanged file is never sent twice. But what rests on
 * an agent's word has an id of that agent's own, so that nobody else takes it for theirs. Ids are public and keyed,
 * so nobody can test a guess of the content against them.
 */
export async function withBlobIds<T extends Content>(
  context: Needs,
  sender: Sender,
  contents: T[],
): Promise<(T & Ids)[]> {
  if (contents.length === 0) return []
  const mac = await context.secret()
  const listed = await listedBlobs(
    context,
    contents.filter((content) => !isVerified(content)),
  )
  return contents.map((content) => {
    const { resource, field, kind, sha256, size, contentType, replace } = content
    const era = sealingEra(context.options, kind)
    const contentId = mac('blob', resource, field, sha256, size, contentType, era).slice(0, 32)
    const blob = listed.get(content)
    // A record whose blob has no known uploader stays as it is, until its publisher replaces that blob.
    const stays = blob && (replace || !blob.uploader || isTrusted(blob, sender))
    if (stays && (blob.contentId ?? blob.id) === contentId)
      return { ...content, contentId, id: blob.id, listed: true }
    const isShared = isVerified(content) || sender.uploader === sender.owner
    const id = isShared ? contentId : mac('agent blob', contentId, sender.uploader).slice(0, 32)
    return { ...content, contentId, id, listed: false }
  })
}

/** The blobs that the records hold today in the fields that `contents` are for. */
async function listedBlobs({ records, blobs }: Needs, contents: Content[]) {
  const current = await records.findMany(contents.map(({ resource }) => resource))
  const places = contents.flatMap((content, i) => {
    const id = blobIdIn(current[i]?.fields ?? {}, content.field)
    return id ? [{ content, resource: content.resource, id }] : []
  })
  const found = await blobs.findMany(places)
  return new Map(places.map(({ content }, i) => [content, found[i]]))
}
