import { checkContentAccess } from '../../access/check.ts'
import { releaseKey } from '../../content/field-key.ts'
import { linkTo } from '../../content/link.ts'
import { contentIn, versionOf } from '../../content/locate.ts'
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

  const key = blob.kind === 'encrypted' ? await releaseKey(context.options, blob, nb.recipient) : undefined
  return {
    ...(await linkTo(context, blob)),
    contentType: blob.contentType,
    sha256: blob.sha256,
    version: record.version,
    key,
  }
}
