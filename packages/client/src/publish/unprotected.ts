import { type Access, holds, PAID } from '@postern/capabilities/access'
import type { Definition } from '@postern/capabilities/definition'
import { contentFields, type Fields } from '@postern/capabilities/record'

/** A record whose price or conditions protect nothing, since nothing in it is private. It never sells. */
export interface Unprotected {
  name: string
  /** Its `file` fields, which anyone can fetch. */
  files: string[]
}

export interface WatchesUnprotected {
  /** Called once, before anything changes, if there are such records. To stop the call, throw. */
  onUnprotected?(records: Unprotected[]): unknown
}

/** Describes the record if it is unprotected. One that is meant for everyone is not. */
export function unprotected(
  definition: Definition,
  { name, fields }: { name: string; fields: Fields },
  { price, access = PAID }: { price: string | undefined; access: Access | undefined },
): Unprotected | undefined {
  if (holds(access, ({ type }) => type === 'free' || (type === 'paid' && price === '0'))) return undefined
  const contents = contentFields(definition, fields)
  if (contents.some(([, value]) => value['@type'] !== 'file')) return undefined
  return { name, files: contents.map(([field]) => field) }
}
