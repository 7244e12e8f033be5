import type { ArgumentsOf } from '@postern/capabilities/abilities'
import { contentKindOf, type Definition } from '@postern/capabilities/definition'
import type { Content, Ids } from './blob-id.ts'
import { partsOf } from './parts.ts'
import type { Sender } from './trust.ts'

type Announced = ArgumentsOf<'publish/blob/begin'>['blobs'][number]

/** The upload that announced content needs. */
export function uploadFor(content: Announced & Content & Ids, { uploader }: Sender) {
  const { resource, id, contentId, field, kind, contentType, size, sha256, sealedSize } = content
  const stored = sealedSize === undefined ? { size, sha256 } : { size: sealedSize }
  return {
    ...{ resource, id, field, kind, contentType, uploader, ...stored },
    ...(contentId !== id && { contentId }),
    checksummed: content.checksums !== undefined && partsOf(stored.size).parts > 1,
    replace: content.replace === true,
  }
}

/** Why content cannot be staged for its field, if it cannot. */
export function whyNotStaged(
  definition: Definition,
  { field, sealedSize, bytes, upload }: Announced,
  canSeal: boolean,
): string | undefined {
  const kind = contentKindOf(definition, field)
  if (!kind) return 'is not a handle, file or encrypted field of the schema'
  if (bytes !== undefined && (kind === 'encrypted' || upload)) return 'goes up in parts, so it takes no bytes'
  if (kind !== 'encrypted')
    return sealedSize === undefined ? undefined : 'is not sealed, so it takes no sealedSize'
  if (!canSeal) return 'is sealed, but the operator has given the service no sealing key'
  return sealedSize === undefined ? 'is sealed, so it needs a sealedSize' : undefined
}
