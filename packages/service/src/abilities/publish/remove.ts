import { problemsError } from '@postern/capabilities/errors'
import { resourceId } from '@postern/capabilities/ids'
import { settlementOf } from '@postern/capabilities/manifest'
import { commit } from '../../catalog/commit.ts'
import type { Handler } from '../handler.ts'

export const handle: Handler<'publish/remove'> = async (context, { subject: owner, nb }) => {
  const schema = await context.schemas.get(nb.schema)
  const names = [...new Set(nb.names)]
  const resources = names.map((name) => resourceId({ owner, schema: schema.name, name }))

  const manifest = await commit(context, owner, schema, resources, async (current) => {
    const unknown = names
      .filter((_, i) => !current[i])
      .map((name) => ({ record: name, message: 'was never published under this schema' }))
    if (unknown.length > 0)
      throw problemsError('ResourceNotFound', unknown, 'Nothing was removed. Check the names.')
    // The last version keeps its fields, so that its buyers can still fetch them.
    return current.flatMap((record) => {
      if (!record || record.removed) return []
      const { name, version, fields, price, access } = record
      return { name, version: version + 1, fields, price, access, ...settlementOf(record), removed: true }
    })
  })
  return { manifest: manifest as string }
}
