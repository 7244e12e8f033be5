import { PAID } from '@postern/capabilities/access'
import { problemsError } from '@postern/capabilities/errors'
import { resourceId } from '@postern/capabilities/ids'
import { deepEqual } from '@postern/capabilities/parse'
import { checkRecords } from '../../catalog/check-records.ts'
import { commit } from '../../catalog/commit.ts'
import { keepContent, resolveContent } from '../../content/resolve.ts'
import { senderOf } from '../../content/trust.ts'
import { countPublished } from '../../rate/publishers.ts'
import { settlementsOf } from '../../registry/settlement.ts'
import type { Handler } from '../handler.ts'

export const handle: Handler<'publish/upload'> = async (context, input) => {
  const { subject: owner, delegated, nb } = input
  const schema = await context.schemas.get(nb.schema)
  const access = nb.access ?? PAID
  await context.conditions.check(access)
  const drafts = checkRecords(schema.definition, nb.records).map((draft) => ({
    ...draft,
    resource: resourceId({ owner, schema: schema.name, name: draft.name }),
  }))
  const records = await resolveContent(
    context,
    { ...senderOf(input), definition: schema.definition, dryRun: nb.dryRun },
    drafts,
  )
  const resources = records.map(({ resource }) => resource)

  let changes: ('added' | 'changed' | 'unchanged')[] = []
  let conditionsDropped: string[] = []
  let isCounted = false
  const manifest = await commit(context, owner, schema, resources, async (current) => {
    const settlements = settlementsOf(context.options, nb, current)
    const wanted = records.map(({ name, fields }, i) => ({
      name,
      fields,
      price: nb.records[i]?.price ?? nb.price,
      access,
      ...settlements[i],
    }))
    changes = wanted.map((record, i) => {
      const before = current[i]
      if (!before) return 'added'
      // An agent that may only add must not put back on sale, at its own price, what the publisher took off.
      if (before.removed) return delegated ? 'changed' : 'added'
      return deepEqual([before.fields, before.price, before.access], [record.fields, record.price, access])
        ? 'unchanged'
        : 'changed'
    })
    conditionsDropped = current.flatMap((before) =>
      before && !nb.access && !['paid', 'free'].includes(before.access.type) ? before.name : [],
    )
    if (nb.dryRun) return []
    if (!nb.overwrite && changes.includes('changed')) {
      const problems = wanted
        .filter((_, i) => changes[i] === 'changed')
        .map(({ name }) => ({
          record: name,
          message: 'was removed, or is published with other fields, price or access',
        }))
      throw problemsError(
        'RecordExists',
        problems,
        'Nothing was published. Upload with overwrite to replace it.',
      )
    }
    // A commit that loses to a rival comes here again.
    if (!isCounted) {
      const written = wanted.filter((_, i) => changes[i] !== 'unchanged')
      const bytes = written.reduce((sum, record) => sum + Buffer.byteLength(JSON.stringify(record)), 0)
      await countPublished(context, owner, { records: written.length, bytes })
      isCounted = true
    }
    await keepContent(
      context,
      records.filter((_, i) => changes[i] !== 'unchanged'),
    )
    return wanted
      .map((record, i) => ({ ...record, version: (current[i]?.version ?? 0) + 1, removed: false }))
      .filter((_, i) => changes[i] !== 'unchanged')
  })
  return {
    manifest: manifest ?? null,
    resources,
    changes,
    ...(conditionsDropped.length > 0 && { conditionsDropped }),
  }
}
