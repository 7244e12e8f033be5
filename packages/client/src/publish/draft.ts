import { type ContentKind, contentKindOf, type Definition } from '@postern/capabilities/definition'
import type { Problem } from '@postern/capabilities/errors'
import { describeIssues } from '@postern/capabilities/parse'
import { checkRecord, type Fields } from '@postern/capabilities/record'
import { isMap, Name, toNfc } from '@postern/capabilities/scalars'
import { type Amount, onWire } from '../amount.ts'
import { type Content, contentOf } from '../content/source.ts'

export interface RecordInput {
  name: string
  /** A content field takes `fromFile(path)`, a Blob or bytes; or `{content, contentType}`; or `{uri}` in a store. */
  fields: Record<string, unknown>
  /** In place of the upload's price. */
  price?: Amount
  /** Where the record came from, such as a file and line, for messages. */
  origin?: string
}

/** Content that is still with the publisher. */
export interface Attachment {
  field: string
  kind: ContentKind
  content: Content
  contentType?: string
}

/** A checked record. Each attachment has a stand-in among the `fields`. */
export interface Draft {
  name: string
  fields: Fields
  price?: string
  attachments: Attachment[]
}

const STAND_IN = { sha256: `0x${'0'.repeat(64)}`, size: 0 }

/** Checks a record as the service will. The draft is only whole if there is no problem. */
export function draftOf(definition: Definition, input: RecordInput): { draft: Draft; problems: Problem[] } {
  const { name: given, fields: values, price: amount, origin } = { ...input }
  const problems: Problem[] = []
  const { data: name = typeof given === 'string' ? given : '', error } = Name.safeParse(given)
  const report = (message: string, field?: string) => problems.push({ record: name, field, message })
  if (error) report(describeIssues(error).replace('the value', 'the name'))
  if (!isMap(values)) report('needs "fields", a map of values')

  let price: string | undefined
  try {
    price = onWire(amount, 'the price')
  } catch (error) {
    report((error as Error).message.replace(/\.$/, ''))
  }

  const attachments: Attachment[] = []
  const entries = Object.entries(isMap(values) ? values : {}).map(([key, value]) => {
    const field = toNfc(key) ?? key
    const kind = contentKindOf(definition, field)
    if (!kind) return [key, value]
    const bare = contentOf(value)
    if (!bare && !isMap(value)) return [key, value]
    const { content: inner, ...rest } = bare ? { content: bare } : (value as Record<string, unknown>)
    const content = contentOf(inner)
    if (content && !('uri' in rest)) {
      attachments.push({ field, kind, content, contentType: rest.contentType as string | undefined })
      return [key, { '@type': kind, ...rest, ...STAND_IN }]
    }
    if (inner === undefined && 'uri' in rest) return [key, { '@type': kind, ...rest }]
    report('needs either "content" (fromFile(path), a Blob or bytes) or a "uri"', field)
    return [key, { '@type': kind, ...STAND_IN }]
  })

  const checked = checkRecord(definition, { name, fields: Object.fromEntries(entries) })
  if (isMap(values)) problems.push(...checked.problems)
  if (origin) for (const problem of problems) problem.message += ` (${origin})`
  return { draft: { name, fields: checked.fields, price, attachments }, problems }
}
