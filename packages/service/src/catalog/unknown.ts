import { PosternError, quote } from '@postern/capabilities/errors'
import { type FilterField, filterFields } from '@postern/capabilities/filters'
import type { Context } from '../context.ts'
import { spanOf } from './dates.ts'
import { type Filter, numberIn, type Query } from './query.ts'

const SCHEMAS_READ = 500
const NAMES_SHOWN = 20

/** The names for a message, those that share the longest start with `wanted` first. */
function nearest(names: string[], wanted: string): string {
  const lower = wanted.toLowerCase()
  const shared = (name: string) =>
    [...`${name.toLowerCase()}\u0000`].findIndex((char, i) => char !== lower[i])
  const sorted = [...new Set(names)].sort((a, b) => shared(b) - shared(a))
  const more = sorted.length > NAMES_SHOWN ? ' and more' : ''
  return sorted.slice(0, NAMES_SHOWN).map(quote).join(', ') + more
}

/** For a search that found nothing: refuses it if it names a schema or a field by which it never could. */
export async function refuseUnknown({ schemas }: Pick<Context, 'schemas'>, query: Query): Promise<void> {
  const schema = query.schema === undefined ? undefined : await schemas.find(query.schema)
  if (query.schema !== undefined && !schema) {
    const names = (await schemas.list(SCHEMAS_READ)).schemas.map(({ name }) => name)
    const next = names.length > 0 ? `Use one of ${nearest(names, query.schema)}` : 'None is registered yet'
    throw new PosternError('SchemaNotFound', `No schema is named ${quote(query.schema)}. ${next}.`, {
      search: true,
    })
  }
  if (query.filters.length === 0) return
  const known = schema ? { schemas: [schema], last: undefined } : await schemas.list(SCHEMAS_READ)
  // With more schemas than one read gives, the field may be in one of the rest.
  if (known.last !== undefined) return
  const fields = known.schemas.flatMap(({ definition }) => filterFields(definition))
  for (const filter of query.filters) {
    const fault = faultOf(
      filter,
      fields,
      schema ? `The schema ${quote(schema.name)} has no` : 'No schema has a',
    )
    if (fault) throw new PosternError('InvalidArguments', fault, { search: true })
  }
}

function faultOf(
  { operator, field, value }: Filter,
  fields: FilterField[],
  lacks: string,
): string | undefined {
  const name = field.normalize('NFC')
  const types = fields
    .filter(({ path, type }) => path === name || (type === 'any' && name.startsWith(`${path}.`)))
    .map(({ type }) => type)
  if (types.length === 0) {
    const paths = fields.map(({ path }) => path)
    const next = paths.length > 0 ? `Use one of ${nearest(paths, name)}` : 'Search by words instead'
    return `${lacks} public field ${quote(field)}. ${next}.`
  }
  const fits = (type: FilterField['type']) => {
    if (type === 'any') return true
    if (type === 'number') return numberIn(value) !== undefined
    if (operator !== 'field') return type === 'string' && spanOf(value.trim()) !== undefined
    return type !== 'boolean' || /^\s*(?:true|false)\s*$/i.test(value)
  }
  if (types.some(fits)) return undefined
  const takes = {
    number: 'holds numbers. Give it one, such as 2.5',
    string: 'holds text, which has a range only as ISO dates. Give it one, such as 2024-03-01',
    boolean: 'is true or false. Ask for one of those',
    bytes: 'holds bytes, which have no range. Ask for one value',
  }
  return `${quote(value)} does not suit the field ${quote(field)}, which ${takes[types[0] as keyof typeof takes]}.`
}
