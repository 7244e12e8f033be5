import type { Entry, RecordVersion } from '@postern/capabilities/answers'
import { type ContentKind, isContentKind } from '@postern/capabilities/definition'
import { PosternError, quote } from '@postern/capabilities/errors'
import { resourceId } from '@postern/capabilities/ids'
import { parse } from '@postern/capabilities/parse'
import { type DID, Did, Hash, type Hex, isMap, Name } from '@postern/capabilities/scalars'
import * as z from 'zod'
import type { Http } from '../transport/http.ts'
import { type Paged, type Paging, paged } from '../transport/paged.ts'
import { read } from '../transport/read.ts'

/** A record, by its resource id or by its names. A search result is one too. */
export type RecordRef = Hex | { owner: DID; schema: string; name: string }

const Names = z.object({ owner: Did, schema: Name, name: Name })

export const resourceOf = (ref: RecordRef): Hex =>
  typeof ref === 'string' ? parse(Hash, ref, 'the resource id') : resourceId(parse(Names, ref, 'the record'))

export async function entryOf(http: Http, ref: RecordRef): Promise<Entry> {
  const id = resourceOf(ref)
  const entry = await read(http, 'resource', { id })
  if (entry.resource === id && resourceId(entry) === id) return entry
  throw new PosternError(
    'InvalidResponse',
    "The service answered with another record. Check the service's URL.",
  )
}

export const historyOf = (http: Http, id: Hex, { cursor, limit }: Paging = {}): Paged<RecordVersion> =>
  paged(cursor, async (cursor) => {
    const page = await read(http, 'versions', { id, cursor, limit })
    return { items: page.versions, cursor: page.cursor }
  })

/** One field's content, in one version of a record. */
export interface Target {
  entry: Entry
  field: string
  kind: ContentKind
  version?: number
  /** Whether the record has been removed since that version, even if it is listed again. */
  removed: boolean
}

/** A public file is for anyone, until its record is removed. */
export const isPublic = ({ kind, removed }: Target): boolean => kind === 'file' && !removed

export interface Selection {
  /** Needed only if the record has several private fields. */
  field?: string
  /** By default the newest. */
  version?: number
}

async function versionOf(http: Http, entry: Entry, version = entry.version) {
  let { removed } = entry
  if (version === entry.version) return { fields: entry.fields, removed }
  if (version > 0 && version < entry.version) {
    for await (const past of historyOf(http, entry.resource)) {
      removed ||= past.removed
      if (past.version === version) return { fields: past.fields, removed }
    }
  }
  throw new PosternError(
    'VersionNotFound',
    `The record has versions 1 to ${entry.version}. Ask for one of those.`,
  )
}

/** The named field; or else the private fields; or else the public files. */
export async function targetsOf(http: Http, entry: Entry, { field, version }: Selection): Promise<Target[]> {
  const { fields, removed } = await versionOf(http, entry, version)
  const all = Object.entries(fields).flatMap(([field, value]) =>
    isMap(value) && isContentKind(value['@type'])
      ? [{ entry, field, kind: value['@type'], version, removed }]
      : [],
  )
  if (field === undefined) {
    const hidden = all.filter(({ kind }) => kind !== 'file')
    return hidden.length > 0 ? hidden : all
  }
  const name = parse(Name, field, 'the field')
  const named = all.filter((target) => target.field === name)
  if (named.length > 0) return named
  throw fieldError('FieldNotFound', `The record has no content in ${quote(name)}`, all)
}

export async function targetOf(http: Http, entry: Entry, selection: Selection): Promise<Target> {
  const targets = await targetsOf(http, entry, selection)
  if (targets.length > 1)
    throw fieldError('InvalidArguments', 'The record has several content fields', targets)
  if (!targets[0]) throw fieldError('FieldNotFound', 'The record has no content', targets)
  return targets[0]
}

function fieldError(name: 'FieldNotFound' | 'InvalidArguments', cause: string, targets: Target[]) {
  const fields = targets.map(({ field }) => field)
  const next =
    fields.length > 0
      ? `Name one of ${fields.slice(0, 10).map(quote).join(', ')}`
      : 'Its entry holds all that it has'
  return new PosternError(name, `${cause}. ${next}.`, { fields })
}
