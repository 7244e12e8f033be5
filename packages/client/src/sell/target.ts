import { contentKindOf, type Definition, readDefinition, typeOf } from '@postern/capabilities/definition'
import { isPosternError, PosternError, quote } from '@postern/capabilities/errors'
import { parse } from '@postern/capabilities/parse'
import { Name } from '@postern/capabilities/scalars'
import { fold } from '@postern/records/table'
import { createDigest } from '../content/digest.ts'
import { actingFor } from '../delegation/subjects.ts'
import { listSchemas } from '../schemas.ts'
import type { Session } from '../session.ts'
import { read } from '../transport/read.ts'
import { CONTENT, type Goods, type Target } from './goods.ts'
import { originIn, originOf, withOrigin } from './origin.ts'
import { privateColumnsOf } from './rows.ts'
import type { Source } from './source-file.ts'
import type { SellOptions } from './types.ts'

/** How many names are tried, should others have taken the first ones. */
const NAMES_TRIED = 20

/** @example 'photos.3fa9c01d', whose end stands for the publisher, since all publishers share the names. */
function defaultName(session: Session, { name, isFolder }: Source, sheet: string | undefined): string {
  const words = `${isFolder ? name : name.replace(/\.\w+$/, '')} ${sheet ?? ''}`.normalize().toLowerCase()
  const slug = [...(words.match(/[\p{L}\p{M}\p{N}]+/gu) ?? ['files']).join('-')].slice(0, 80).join('')
  const digest = createDigest()
  digest.update(new TextEncoder().encode(actingFor(session)))
  return `${slug}.${digest.hex().slice(2, 10)}`
}

const find = (session: Session, name: string) =>
  read(session, 'schema', { name, limit: 1 }).catch((error) =>
    isPosternError(error, 'SchemaNotFound') ? undefined : Promise.reject(error),
  )

/** The schema that was asked for, or the source's own. It has no entry if it is still to be registered. */
async function locate(session: Session, source: Source, goods: Goods, { schema, sheet }: SellOptions) {
  if (schema !== undefined) {
    const name = parse(Name, schema, 'the schema')
    return { name, entry: await find(session, name) }
  }
  const first = defaultName(session, source, goods.kind === 'rows' ? sheet : undefined)
  for (let number = 1; number <= NAMES_TRIED; number++) {
    const name = number === 1 ? first : `${first}.${number}`
    const entry = await find(session, name)
    if (!entry || entry.owner === actingFor(session)) return { name, entry }
  }
  throw new PosternError(
    'SchemaTaken',
    `The name ${quote(first)} belongs to someone else. Choose one with -s.`,
  )
}

/** Stops a column that the publisher has sold as private, under any schema, from becoming public by an oversight. */
async function guardPrivateColumns(
  session: Session,
  goods: Goods,
  entry: { owner: string; definition: Definition } | undefined,
  reveal: string[],
) {
  if (goods.kind !== 'rows') return
  const here = entry ? privateColumnsOf(entry.definition).map(fold) : []
  const wasPrivate = new Set(here)
  // Only a sale of the publisher's own has had its public columns through this check.
  if (entry?.owner !== actingFor(session) || here.length === 0) {
    const revealed = reveal.map(fold)
    for await (const { owner, definition } of listSchemas(session)) {
      if (owner !== actingFor(session)) continue
      for (const column of privateColumnsOf(definition).map(fold))
        if (!revealed.includes(column)) wasPrivate.add(column)
    }
  }
  const columns = goods.publicColumns.filter((column) => wasPrivate.has(fold(column)))
  if (columns.length === 0) return
  throw new PosternError(
    'InvalidArguments',
    `You have sold ${columns.map(quote).join(', ')} as private, and here it would be public for good, so nothing was published. Add it to --private; or, if anyone may read it, to --reveal${here.length > 0 ? ', under a new schema name (-s)' : ''}.`,
    { reveal: columns },
  )
}

/** Settles on a schema: one that exists and fits, or else one to register. */
export async function chooseTarget(
  session: Session,
  source: Source,
  goods: Goods,
  options: SellOptions,
): Promise<Target> {
  const { name, entry } = await locate(session, source, goods, options)
  const origin = await originOf(session, source)
  const definition = entry?.definition ?? readDefinition(withOrigin(goods.definition, origin))
  const sameSource = origin !== undefined && origin === originIn(definition)
  if (options.schema === undefined && origin && originIn(definition) && !sameSource) {
    throw new PosternError(
      'InvalidArguments',
      `The schema ${quote(name)} is that of a ${quote(source.name)} in another place, or one sold with another key, so nothing was published. To sell this one beside it, name a new schema with -s. To put it in that one's place, also for those who have bought from it, give -s ${name}.`,
      { schema: name },
    )
  }
  await guardPrivateColumns(session, goods, entry, options.reveal ?? [])
  const unfit = (cause: string) =>
    new PosternError(
      'InvalidArguments',
      `${quote(source.name)} does not fit the schema ${quote(name)}: ${cause}. A schema never changes, so name a new one with -s. Its records will be new ones, which earlier purchases do not cover.`,
    )

  const closed = Object.keys(definition).filter(
    (field) => (contentKindOf(definition, field) ?? 'file') !== 'file',
  )
  const contentField = closed.length === 1 ? closed[0] : closed.find((field) => field === CONTENT)
  if (contentField === undefined) throw unfit('it has no one private field for what is sold')
  if (goods.kind === 'files' && privateColumnsOf(definition).length > 0)
    throw unfit('it is one for rows, which need --private')
  const plain = Object.entries(definition).filter(([field]) => !contentKindOf(definition, field))
  const fields = Object.fromEntries(plain)
  const cause = goods.misfit(fields)
  if (cause) throw unfit(cause)
  const given = new Set([contentField, ...Object.keys(goods.definition)].map(fold))
  const [needed] =
    Object.entries(definition).find(([field, type]) => !typeOf(type).nullable && !given.has(fold(field))) ??
    []
  if (needed) throw unfit(`it asks for a field ${quote(needed)}`)
  return { name, definition, fields, contentField, registered: entry !== undefined, sameSource }
}
