import { PosternError } from '@postern/capabilities/errors'
import { checkContentAccess } from '../../access/check.ts'
import type { Blob } from '../../adapters/dynamodb/blobs.ts'
import { fieldKeyOf, wrapFieldKey } from '../../content/field-key.ts'
import { linkTo } from '../../content/link.ts'
import { contentIn, versionOf } from '../../content/locate.ts'
import type { Context } from '../../context.ts'
import type { Handler } from '../handler.ts'

export const handle: Handler<'content/fetch'> = async (context, input) => {
  const { subject: holder, issuer, nb, host } = input
  const [current, claimed] = await Promise.all([
    input.record ?? context.records.get(nb.resource),
    context.claims.has(nb.resource, holder),
  ])
  const record = await versionOf(context, current, nb.version)
  const blob = await contentIn(context, record, nb.field)
  if (holder !== current.owner)
    await checkContentAccess(context, blob, {
      current,
      record,
      holder,
      issuer,
      claimed,
      signIn: nb.signIn,
      host,
    })

  const key = blob.kind === 'encrypted' ? await releaseKey(context, blob, nb.recipient) : undefined
  return {
    ...(await linkTo(context, blob)),
    contentType: blob.contentType,
    sha256: blob.sha256,
    version: record.version,
    key,
  }
}

async function releaseKey({ options }: Context, blob: Blob, recipient: string | undefined): Promise<string> {
  const key = await fieldKeyOf(options, blob)
  const wrapped = recipient && (await wrapFieldKey(key, blob, recipient))
  if (wrapped) return wrapped
  throw new PosternError(
    'InvalidArguments',
    'The field is sealed. Give a one-time age recipient as "recipient", and its key is wrapped to that.',
  )
}
