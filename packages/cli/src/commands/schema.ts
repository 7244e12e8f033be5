import { readDefinition } from '@postern/capabilities/definition'
import { readJsonFile } from '@postern/home/json-file'
import { openPublisher, openSession } from '@postern/home/session'
import type { Cli } from '../cli.ts'
import { facts, table } from '../output/layout.ts'
import { gather, type Paging } from '../output/pages.ts'

export async function register(
  cli: Cli,
  options: { agentId?: string; agent?: boolean; rpcUrl?: string; encoding?: string; publisher?: string },
  name: string,
  file: string,
): Promise<void> {
  const definition = readDefinition(await readJsonFile(file, options.encoding))
  const client = await openPublisher(cli, options)
  const { schemaId, schemaCid, agentId } = await client.schemas.register(name, definition, {
    agentId: options.agentId,
    agent: options.agent,
  })
  await cli.result(
    { name, schemaId, schemaCid, agentId },
    facts({ registered: name, id: schemaId, cid: schemaCid, agent: agentId }),
  )
}

export async function get(cli: Cli, _options: object, name: string): Promise<void> {
  const { client } = await openSession(cli)
  const schema = await client.schemas.get(name)
  const fields = Object.entries(schema.definition).map(([field, { items, ...about }]) => [
    field,
    about['@type'] + (items ? ` of ${JSON.stringify(items)}` : ''),
    about['@description'],
  ])
  const parts = [
    facts({
      name: schema.name,
      id: schema.schemaId,
      cid: schema.schemaCid,
      owner: schema.owner,
      agent: schema.agentId,
    }),
    table(['FIELD', 'TYPE', 'DESCRIPTION'], fields),
    table(
      ['PUBLISHER', 'RECORDS', 'MANIFEST'],
      schema.publishers.map(({ owner, records, manifest }) => [owner, records, manifest]),
    ),
  ]
  await cli.result(schema, parts.filter(Boolean).join('\n\n'))
}

export async function list(cli: Cli, options: Paging): Promise<void> {
  const { client } = await openSession(cli)
  const { items, cursor } = await gather(cli, options, (paging) => client.schemas.list(paging))
  const rows = items.map(({ name, publishers, definition, cursor }) => [
    name,
    `${publishers.length}${cursor ? '+' : ''}`,
    Object.keys(definition).join(', '),
  ])
  await cli.result({ schemas: items, cursor }, table(['NAME', 'PUBLISHERS', 'FIELDS'], rows))
}
