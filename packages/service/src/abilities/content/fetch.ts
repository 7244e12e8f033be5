import { PosternError, quote } from '@postern/capabilities/errors'
import { checkAccess } from '../../access/check.ts'
import type { Blob } from '../../adapters/dynamodb/blobs.ts'
import type { StoredRecord } from '../../adapters/dynamodb/records.ts'
import { openFieldKey, wrapFieldKey } from '../../content/field-key.ts'
import { blobOf, linkTo } from '../../content/link.ts'
import { isWithdrawn } from '../../content/withdrawn.ts'
import type { Context } from '../../context.ts'
import type { Handler } from '../handler.ts'

export const handle: Handler<'content/fetch'> = async (context, input) => {
  const { subject: holder, issuer, nb, host } = input
  const [current, claimed] = await Promise.all([
    input.record ?? context.records.get(nb.resource),
    context.claims.has(nb.resource, holder),
  ])
  const record = await versionOf(context, current, nb.version)
  const blob = await blobOf(context, record, nb.field)
  if (!blob) {
    const earlier = record.version > 1 ? ', or ask for an earlier version' : ''
    throw new PosternError(
      'FieldNotFound',
      `Version ${record.version} of the record has no content in ${quote(nb.field)}. Check the field's name${earlier}.`,
    )
  }

  if (holder !== current.owner) {
    const withdrawn = await isWithdrawn(context, current, record)
    if (withdrawn || blob.kind !== 'file')
      await checkAccess(context, { current, record, holder, issuer, claimed, signIn: nb.signIn, host })
    if (withdrawn && !claimed) throw buyersOnly(record)
  }

  const key = blob.kind === 'encrypted' ? await releaseKey(context, blob, nb.recipient) : undefined
  return {
    ...(await linkTo(context, blob)),
    contentType: blob.contentType,
    sha256: blob.sha256,
    version: record.version,
    key,
  }
}

const buyersOnly = ({ version }: StoredRecord) =>
  new PosternError(
    'AccessDenied',
    `Version ${version} was removed, and opens only to the record's buyers. Fetch the current version, or claim your purchase first.`,
    { unmet: [{ type: 'paid', needs: 'a claimed purchase' }], paymentWouldOpen: false },
  )

async function versionOf(
  { records }: Context,
  current: StoredRecord,
  version = current.version,
): Promise<StoredRecord> {
  if (version === current.version) return current
  const [archived] =
    version < current.version ? await records.findArchived([{ resource: current.resource, version }]) : []
  if (archived) return archived
  throw new PosternError(
    'VersionNotFound',
    `The record has no version ${version}. Ask for one from 1 to ${current.version}.`,
  )
}

async function releaseKey({ options }: Context, blob: Blob, recipient: string | undefined): Promise<string> {
  const key = await openFieldKey(options, blob.wrappedKey, blob)
  if (!key)
    throw new PosternError(
      'InvalidSealedKey',
      "None of the service's sealing keys opens this field. Ask the operator to restore the retired key.",
    )
  const wrapped = recipient && (await wrapFieldKey(key, blob, recipient))
  if (wrapped) return wrapped
  throw new PosternError(
    'InvalidArguments',
    'The field is sealed. Give a one-time age recipient as "recipient", and its key is wrapped to that.',
  )
}
