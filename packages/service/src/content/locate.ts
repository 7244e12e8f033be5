import { PosternError, quote } from '@postern/capabilities/errors'
import type { Blob } from '../adapters/dynamodb/blobs.ts'
import type { StoredRecord } from '../adapters/dynamodb/records.ts'
import type { Context } from '../context.ts'
import { blobOf } from './link.ts'

export async function versionOf(
  { records }: Pick<Context, 'records'>,
  current: StoredRecord,
  version = current.version,
): Promise<StoredRecord> {
  if (version === current.version) return current
  const [archived] =
    version < current.version ? await records.findArchived([{ resource: current.resource, version }]) : []
  if (archived) return archived
  throw new PosternError(
    'VersionNotFound',
    `The record has no version ${version}. Ask for one from 1 to ${current.version}.`,
  )
}

export async function contentIn(
  context: Pick<Context, 'blobs'>,
  record: StoredRecord,
  field: string,
): Promise<Blob> {
  const blob = await blobOf(context, record, field)
  if (blob) return blob
  const earlier = record.version > 1 ? ', or ask for an earlier version' : ''
  throw new PosternError(
    'FieldNotFound',
    `Version ${record.version} of the record has no content in ${quote(field)}. Check the field's name${earlier}.`,
  )
}
