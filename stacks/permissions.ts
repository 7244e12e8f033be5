import { keyPrefixes } from '@postern/service/adapters/layout'
import type { Data } from './data.ts'

type BucketName = keyof typeof keyPrefixes

/** What a function may do with the table, its indexes and each bucket's objects. */
export interface Rights extends Partial<Record<BucketName, string[]>> {
  table: string[]
  indexes?: string[]
  /** S3 answers HeadBucket, and says 404 rather than 403 of a missing key, only to those who may list. */
  lists?: BucketName[]
}

/** Spelt out, since SST's `link` would grant `dynamodb:*` and `s3:*`. */
export function permissions(data: Data, rights: Rights): sst.aws.FunctionPermissionArgs[] {
  const allow = (service: string, actions: string[] | undefined, resource: $util.Input<string>) =>
    actions ? [{ actions: actions.map((action) => `${service}:${action}`), resources: [resource] }] : []
  const objectsIn = (bucket: BucketName) => $interpolate`${data[bucket].arn}/${keyPrefixes[bucket]}*`
  return [
    ...allow('dynamodb', rights.table, data.table.arn),
    ...allow('dynamodb', rights.indexes, $interpolate`${data.table.arn}/index/*`),
    ...allow('s3', rights.blocks, objectsIn('blocks')),
    ...allow('s3', rights.content, objectsIn('content')),
    ...(rights.lists ?? []).flatMap((bucket) => allow('s3', ['ListBucket'], data[bucket].arn)),
  ]
}
