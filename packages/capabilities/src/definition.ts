import { PosternError, quote } from './errors.ts'
import { limits } from './limits.ts'
import { nestsDeeper } from './parse.ts'
import { byteLength, isMap, Name, toNfc } from './scalars.ts'

const VALUE_TYPES = ['string', 'number', 'boolean', 'bytes', 'array', 'object'] as const
const CONTENT_TYPES = ['handle', 'file', 'encrypted'] as const

/** `handle` is private content, `file` public content, `encrypted` sealed content. */
export type ContentKind = (typeof CONTENT_TYPES)[number]
export type BaseType = (typeof VALUE_TYPES)[number] | ContentKind

export interface FieldDefinition {
  '@type': BaseType | `${BaseType} | null`
  '@description'?: string
  /** For an array, its elements' definition, or their fields. For an object, its fields. */
  items?: FieldDefinition | Definition
  /** Fangorn's word for "opens once paid". */
  gadget?: 'settled'
}

/** A schema's fields, by name. */
export interface Definition {
  [field: string]: FieldDefinition
}

export const isContentKind = (type: unknown): type is ContentKind =>
  CONTENT_TYPES.includes(type as ContentKind)

/** Splits `"string | null"` into its base type and whether it may be null or absent. */
export function typeOf(field: FieldDefinition): { base: BaseType; nullable: boolean } {
  const [base, nullable] = field['@type'].split(' | ')
  return { base: base as BaseType, nullable: nullable !== undefined }
}

/** The kind of content that the schema's field `name` holds; nothing for a plain field, or one that it lacks. */
export function contentKindOf(definition: Definition, name: string): ContentKind | undefined {
  const field = Object.hasOwn(definition, name) && definition[name]
  const base = field && typeOf(field).base
  return isContentKind(base) ? base : undefined
}

export const isFieldDefinition = (items: FieldDefinition | Definition): items is FieldDefinition =>
  typeof items['@type'] === 'string'

/** Keys that JavaScript or DAG-JSON give a meaning of their own. */
export const isReservedKey = (key: string): boolean => key === '__proto__' || key === '/'

/** Checks a definition and returns it normalised. Throws `InvalidDefinition` with the field and the cause. */
export function readDefinition(value: unknown): Definition {
  if (nestsDeeper(value, 2 * limits.nesting)) refuse('', `nests deeper than the limit of ${limits.nesting}`)
  const definition = readFields(value, '')
  if (byteLength(JSON.stringify(definition)) > limits.definitionBytes) {
    refuse('', `is larger than the limit of ${limits.definitionBytes} bytes`)
  }
  return definition
}

function refuse(path: string, cause: string): never {
  const subject = path ? `Field ${quote(path)}` : 'The definition'
  throw new PosternError(
    'InvalidDefinition',
    `${subject} ${cause}. Correct the definition and register it again.`,
  )
}

function readFields(value: unknown, path: string): Definition {
  if (!isMap(value) || Object.keys(value).length === 0) refuse(path, 'must map field names to {"@type": …}')
  const fields: Definition = {}
  for (const [key, field] of Object.entries(value)) {
    const name = Name.safeParse(key).data
    const at = path ? `${path}.${key}` : key
    if (!name || name.startsWith('@') || isReservedKey(name)) refuse(at, 'has a name that cannot be used')
    if (Object.hasOwn(fields, name)) refuse(at, 'is defined twice')
    fields[name] = readField(field, at, path === '')
  }
  return fields
}

function readField(value: unknown, path: string, topLevel: boolean): FieldDefinition {
  if (!isMap(value)) refuse(path, 'must be {"@type": …}')
  const { '@type': type, '@description': description, items, gadget, ...rest } = value
  const [unknown] = Object.keys(rest)
  if (unknown !== undefined) refuse(path, `has the unknown key ${quote(unknown)}`)

  const [, name, nullable] = (typeof type === 'string' && /^(\w+)( ?\| ?null)?$/.exec(type)) || []
  const base = [...VALUE_TYPES, ...CONTENT_TYPES].find((known) => known === name)
  if (!base) refuse(path, `needs an "@type" among ${[...VALUE_TYPES, ...CONTENT_TYPES].join(', ')}`)
  if (isContentKind(base) && !topLevel)
    refuse(path, `is a nested ${base}, but content must be a top-level field`)
  const field: FieldDefinition = { '@type': nullable ? `${base} | null` : base }

  if (description !== undefined) {
    const text = typeof description === 'string' ? toNfc(description) : undefined
    if (text === undefined) refuse(path, 'has an "@description" that is not text')
    field['@description'] = text
  }
  if (gadget !== undefined) {
    if (base !== 'encrypted' || gadget !== 'settled') {
      refuse(path, 'has a "gadget" other than "settled" on an encrypted field; use access conditions instead')
    }
    field.gadget = gadget
  }
  if (items !== undefined) {
    if (base !== 'array' && base !== 'object')
      refuse(path, 'has "items", but is neither an array nor an object')
    const single = base === 'array' && isMap(items) && typeof items['@type'] === 'string'
    field.items = single ? readField(items, `${path}[]`, false) : readFields(items, path)
  }
  return field
}
