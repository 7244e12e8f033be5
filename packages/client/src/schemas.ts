import type { SchemaEntry } from '@postern/capabilities/answers'
import { type Definition, readDefinition } from '@postern/capabilities/definition'
import type { Session } from './session.ts'
import { invokeAsPublisher } from './transport/invoke.ts'
import { type Paged, type Paging, paged } from './transport/paged.ts'
import { read } from './transport/read.ts'

export const registerSchema = async (
  session: Session,
  name: string,
  definition: Definition,
  { agentId }: { agentId?: string } = {},
) => invokeAsPublisher(session, 'schema/register', { name, definition: readDefinition(definition), agentId })

export async function getSchema(session: Session, name: string): Promise<SchemaEntry> {
  let { cursor, ...schema } = await read(session, 'schema', { name })
  while (cursor) {
    const more = await read(session, 'schema', { name, cursor })
    schema.publishers.push(...more.publishers)
    cursor = more.cursor
  }
  return schema
}

export const listSchemas = (session: Session, { cursor, limit }: Paging = {}): Paged<SchemaEntry> =>
  paged(cursor, async (cursor) => {
    const page = await read(session, 'schemas', { cursor, limit })
    return { items: page.schemas, cursor: page.cursor }
  })
