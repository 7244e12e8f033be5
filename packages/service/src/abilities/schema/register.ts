import { readDefinition } from '@postern/capabilities/definition'
import { PosternError, quote } from '@postern/capabilities/errors'
import { schemaId } from '@postern/capabilities/ids'
import { deepEqual } from '@postern/capabilities/parse'
import { countPublished, type PublisherLimits } from '../../rate/publishers.ts'
import type { Handler } from '../handler.ts'

export const handle: Handler<'schema/register', 'schemas' | 'blocks' | 'anchors' | PublisherLimits> = async (
  context,
  { subject, nb },
) => {
  const { schemas, blocks, anchors } = context
  const { name, agentId } = nb
  const wanted = {
    name,
    owner: subject,
    definition: readDefinition(nb.definition),
    ...(agentId && { agentId }),
  }

  let schema = await schemas.find(name)
  if (!schema) {
    await countPublished(context, subject, { schemas: 1 })
    const cid = await blocks.put({ format: 'postern/schema@1', ...wanted })
    schema = await schemas.add({ ...wanted, schemaId: schemaId(name), schemaCid: String(cid) })
  }
  if (schema.owner !== subject) {
    throw new PosternError(
      'SchemaTaken',
      `The name ${quote(name)} belongs to ${schema.owner}. Publish under that schema as it is, or choose another name.`,
    )
  }
  if (!deepEqual(schema.definition, wanted.definition) || (agentId && agentId !== schema.agentId)) {
    throw new PosternError(
      'SchemaTaken',
      `${quote(name)} is registered with another definition or agentId, and a schema never changes. Register this one under a new name.`,
    )
  }
  await anchors.mark({ kind: 'schema', name })
  return { schemaId: schema.schemaId, schemaCid: schema.schemaCid }
}
