import * as z from 'zod'
import { AccessTree } from '../access.ts'
import { capability } from '../capability.ts'
import { limits } from '../limits.ts'
import { Base64, ContentType, Count, Hash, isMap, Name, Text, Uint } from '../scalars.ts'

const AnyMap = z.custom<Record<string, unknown>>(isMap, 'must be a map')

export const registerSchema = capability({
  can: 'schema/register',
  summary: 'Registers a schema under a name that nobody has taken.',
  nb: z.strictObject({ name: Name, definition: AnyMap, agentId: Text.optional() }),
  ok: z.object({ schemaId: Hash, schemaCid: z.string() }),
})

export const upload = capability({
  can: 'publish/upload',
  summary: "Merges records into the publisher's manifest for a schema, all or nothing.",
  nb: z.strictObject({
    schema: Name,
    records: z.array(z.strictObject({ name: Name, fields: AnyMap, price: Uint.optional() })).min(1),
    price: Uint,
    access: AccessTree.optional(),
    overwrite: z.boolean().optional(),
    /** Checks everything and reports `changes`, but stores nothing and uses up no delegation. */
    dryRun: z.boolean().optional(),
  }),
  ok: z.object({
    /** Null only in a dry run before the first upload. */
    manifest: z.string().nullable(),
    resources: z.array(Hash),
    changes: z.array(z.enum(['added', 'changed', 'unchanged'])),
  }),
})

export const remove = capability({
  can: 'publish/remove',
  summary: 'Ends the sale of records. Their buyers keep access.',
  nb: z.strictObject({ schema: Name, names: z.array(Name).min(1) }),
  ok: z.object({ manifest: z.string() }),
})

const UploadId = z.string().regex(/^[0-9a-f]{32}\.[0-9a-f]{32}$/, 'must come from publish/blob/begin')

export const beginBlobs = capability({
  can: 'publish/blob/begin',
  summary: 'Stages content for fields of records, and gives presigned URLs for its parts.',
  nb: z.strictObject({
    schema: Name,
    blobs: z
      .array(
        z.strictObject({
          name: Name,
          field: Name,
          /** `size` and `sha256` are the plaintext's, for a sealed field too. */
          size: Count.max(limits.blobBytes),
          sha256: Hash,
          contentType: ContentType,
          /** For a sealed field, the length of the ciphertext that will be uploaded. */
          sealedSize: Count.max(2 * limits.blobBytes).optional(),
          /** With `upload` and `from`, gives more or fresher URLs for an upload that is under way. */
          upload: UploadId.optional(),
          from: Count.optional(),
        }),
      )
      .min(1)
      .max(limits.blobsPerInvocation),
  }),
  ok: z.object({
    blobs: z.array(
      z.union([
        /** The service already has this content for this field. */
        z.object({ uri: z.string() }),
        /** PUT part `from + i` (counted from 0; `partSize` bytes, the last one fewer) to `urls[i]`. */
        z.object({ upload: UploadId, partSize: Count, parts: Count, from: Count, urls: z.array(z.string()) }),
      ]),
    ),
  }),
})

export const finishBlobs = capability({
  can: 'publish/blob/finish',
  summary: 'Closes uploads for good, and gives the URIs that records can point at.',
  nb: z.strictObject({
    schema: Name,
    blobs: z
      .array(
        z.strictObject({
          name: Name,
          field: Name,
          upload: UploadId,
          /** The ETag header of each part's PUT, in order. */
          etags: z
            .array(z.string().regex(/^"?[\w-]{1,100}"?$/, 'must be an ETag'))
            .min(1)
            .max(10_000),
          /** For a sealed field: its wrapped key, and the digest of the ciphertext. */
          sealed: z.strictObject({ key: Base64, sha256: Hash }).optional(),
        }),
      )
      .min(1)
      .max(limits.blobsPerInvocation),
  }),
  ok: z.object({ uris: z.array(z.string()) }),
})
