import type { ManifestHead, SchemaEntry } from '@postern/capabilities/answers'
import { PosternError, quote } from '@postern/capabilities/errors'
import pMap from 'p-map'
import { fromCursor, toCursor } from '../../adapters/dynamodb/cursor.ts'
import type { Head } from '../../adapters/dynamodb/heads.ts'
import type { Schema } from '../../adapters/dynamodb/schemas.ts'
import type { Context } from '../../context.ts'
import { DEFAULT_PAGE_SIZE, jsonRead } from './read.ts'

const PUBLISHERS_IN_A_LIST = 10

const toManifestHead = ({ owner, manifest, records }: Head): ManifestHead => ({ owner, manifest, records })

async function withPublishers(
  { heads }: Context,
  schema: Schema,
  limit: number,
  cursor?: string,
): Promise<SchemaEntry> {
  const { items, last } = await heads.list(schema.schemaId, limit, fromCursor(cursor))
  return { ...schema, publishers: items.map(toManifestHead), ...toCursor(last) }
}

export const schemas = jsonRead<'schemas'>(async (context, { limit = DEFAULT_PAGE_SIZE, cursor }) => {
  const page = await context.schemas.list(limit, fromCursor(cursor))
  const listed = await pMap(page.schemas, (one) => withPublishers(context, one, PUBLISHERS_IN_A_LIST), {
    concurrency: 16,
  })
  return { schemas: listed, ...toCursor(page.last) }
})

export const schema = jsonRead<'schema'>(async (context, { name, limit = DEFAULT_PAGE_SIZE, cursor }) =>
  withPublishers(context, await context.schemas.get(name), limit, cursor),
)

export const manifest = jsonRead<'manifest'>(async (context, { name, owner }) => {
  const head = await context.heads.get((await context.schemas.get(name)).schemaId, owner)
  if (head) return toManifestHead(head)
  throw new PosternError(
    'NotFound',
    `That publisher has published nothing under ${quote(name)}. The schema lists those who have.`,
  )
})

export const publisher = jsonRead<'publisher'>(async ({ accounts }, { did }) => {
  const [{ payTo = null, x402, signedPayout }, admitted] = await Promise.all([
    accounts.get(did),
    accounts.isAdmitted(did),
  ])
  return { did, payTo, admitted, x402, signedPayout }
})
