import * as z from 'zod'
import {
  type ContentKind,
  type Definition,
  type FieldDefinition,
  isContentKind,
  isFieldDefinition,
  isReservedKey,
  typeOf,
} from './definition.ts'
import type { Problem } from './errors.ts'
import { limits } from './limits.ts'
import { describeIssues, nestsDeeper } from './parse.ts'
import { Base64, byteLength, ContentType, Count, Hash, isMap, toNfc } from './scalars.ts'

export type Json = null | boolean | number | string | Json[] | { [key: string]: Json }
export type Fields = { [field: string]: Json }

export const BLOB_URI = 'postern://blob/'

/** A content field as the public sees it. It tells neither where private bytes lie, nor their size or digest. */
export type PublicContent = { '@type': ContentKind; uri: string; contentType: string; size?: number }

/** A content field in `publish/upload`. */
export const ContentValue = z.strictObject({
  '@type': z.enum(['handle', 'file', 'encrypted']),
  /** From `publish/blob/finish`, or `s3://…` or `r2://…` in one of the publisher's stores. */
  uri: z.string().min(1).max(1200).optional(),
  contentType: ContentType.optional(),
  size: Count.optional(),
  /** In a dry run, `sha256`, `size` and `contentType` stand for content that is not uploaded yet. */
  sha256: Hash.optional(),
  /** For sealed content in a store: the field's key, wrapped to the service. */
  key: Base64.optional(),
  /** Fangorn's pointer to its storage worker. The service takes that worker's place, so it is not kept. */
  workerUrl: z.string().optional(),
})
export type ContentValue = z.infer<typeof ContentValue>

type Report = (field: string, message: string) => undefined

/** A record with very many faults reports this many, so that a refusal stays small. */
const PROBLEMS_PER_RECORD = 20
const TOO_MANY_MARKS = 'has hundreds of combining marks in a row'

/** Checks a record against its schema. `fields` has its text in NFC, and is only whole if there is no problem. */
export function checkRecord(
  definition: Definition,
  record: { name: string; fields: Record<string, unknown> },
): { fields: Fields; problems: Problem[] } {
  const problems: Problem[] = []
  const refuse = (message: string) => ({ fields: {}, problems: [{ record: record.name, message }] })
  if (nestsDeeper(record.fields)) return refuse(`nests deeper than the limit of ${limits.nesting}`)
  const fields = checkMap(definition, record.fields, '', (field, message) => {
    if (problems.length < PROBLEMS_PER_RECORD)
      problems.push({ record: record.name, field: field.slice(0, 100), message })
  })
  if (byteLength(JSON.stringify(fields)) > limits.recordBytes) {
    return refuse(
      `is larger than the limit of ${limits.recordBytes} bytes; move large values into a file field`,
    )
  }
  return { fields, problems }
}

function checkMap(
  definition: Definition | undefined,
  map: Record<string, unknown>,
  path: string,
  report: Report,
) {
  const fields: Fields = {}
  const at = (key: string) => (path ? `${path}.${key}` : key)
  for (const [given, value] of Object.entries(map)) {
    const key = toNfc(given)
    if (key === undefined) report(at(given), TOO_MANY_MARKS)
    else if (isReservedKey(key)) report(at(key), 'is a reserved key')
    else if (Object.hasOwn(fields, key)) report(at(key), 'is given twice')
    else if (definition && !Object.hasOwn(definition, key)) report(at(key), 'is not in the schema')
    else if (value !== undefined) fields[key] = checkValue(definition?.[key], value, at(key), report) ?? null
  }
  let missing = 0
  for (const key of definition ? requiredIn(definition) : []) {
    if (Object.hasOwn(fields, key)) continue
    report(at(key), 'is missing')
    if (++missing === PROBLEMS_PER_RECORD) break
  }
  return fields
}

const required = new WeakMap<Definition, string[]>()

/** Listed once, so that a long array of objects does not cost its length times the size of their definition. */
function requiredIn(definition: Definition): string[] {
  const keys =
    required.get(definition) ??
    Object.entries(definition).flatMap(([key, field]) => (typeOf(field).nullable ? [] : key))
  required.set(definition, keys)
  return keys
}

function kindOf(value: unknown): string {
  if (value === null) return 'null'
  if (Array.isArray(value)) return 'array'
  if (value instanceof Uint8Array) return 'bytes'
  return typeof value === 'object' && !isMap(value) ? 'link' : typeof value
}

/** With no `field`, as inside an array or object that has no `items`, any JSON value fits. */
function checkValue(
  field: FieldDefinition | undefined,
  value: unknown,
  path: string,
  report: Report,
): Json | undefined {
  const kind = kindOf(value)
  const { base, nullable } = field ? typeOf(field) : { base: kind, nullable: true }
  if (value === null && nullable) return null
  if (isContentKind(base)) return checkContent(base, value, path, report)
  if (base === 'bytes') {
    if (value instanceof Uint8Array) {
      return `0x${Array.from(value.subarray(0, limits.recordBytes), (byte) => byte.toString(16).padStart(2, '0')).join('')}`
    }
    const isHex = typeof value === 'string' && value.length % 2 === 0 && /^0x[0-9a-fA-F]*$/.test(value)
    return isHex ? value.toLowerCase() : report(path, 'must be bytes, written as 0x and pairs of hex digits')
  }
  if (kind !== base) return report(path, `must be ${field?.['@type']}, not ${kind}`)

  if (typeof value === 'boolean') return value
  if (typeof value === 'number')
    return Number.isFinite(value) ? value + 0 : report(path, 'must be a finite number')
  if (typeof value === 'string') {
    if (!value.isWellFormed()) return report(path, 'holds half of a surrogate pair')
    return toNfc(value) ?? report(path, TOO_MANY_MARKS)
  }
  const items = field?.items
  if (Array.isArray(value)) {
    const element: FieldDefinition | undefined =
      items && (isFieldDefinition(items) ? items : { '@type': 'object', items })
    return value.map((item, index) => checkValue(element, item, `${path}[${index}]`, report) ?? null)
  }
  if (isMap(value)) return checkMap(items as Definition | undefined, value, path, report)
  return report(path, `must be a JSON value, not ${kind}`)
}

function checkContent(kind: ContentKind, value: unknown, path: string, report: Report): Json | undefined {
  if (!isMap(value) || value['@type'] !== kind) return report(path, `must be {"@type": "${kind}", "uri": …}`)
  const { data, error } = ContentValue.safeParse(value)
  if (error) return report(path, describeIssues(error))
  if (data.uri === undefined && data.sha256 === undefined) return report(path, 'needs a "uri"')
  return data as Json
}

/** The content fields of a checked record, as `[field, value]`. */
export function contentFields<Value = ContentValue>(
  definition: Definition,
  fields: Fields,
): [string, Value][] {
  return Object.entries(definition)
    .filter(
      ([name, field]) => isContentKind(typeOf(field).base) && Object.hasOwn(fields, name) && fields[name],
    )
    .map(([name]) => [name, fields[name] as Value])
}

/** The fields that hold what not everyone may have. */
export const privateFieldsOf = (fields: Fields): string[] =>
  Object.entries(fields).flatMap(([field, value]) =>
    isMap(value) && (value['@type'] === 'handle' || value['@type'] === 'encrypted') ? field : [],
  )

/** A record with nothing private is never for sale. */
export const hasPrivateContent = (fields: Fields): boolean => privateFieldsOf(fields).length > 0
