import { keyPrefixes } from '@postern/service/store/layout'
import type { Data } from './data.ts'

/** What a function may do with the table, its indexes and each bucket's objects. */
export interface Rights {
  table: string[]
  indexes?: string[]
  blocks?: string[]
  content?: string[]
}

/** Spelt out, since SST's `link` would grant `dynamodb:*` and `s3:*`. */
export function permissions(data: Data, rights: Rights): sst.aws.FunctionPermissionArgs[] {
  const allow = (service: string, actions: string[] | undefined, resource: $util.Input<string>) =>
    actions ? [{ actions: actions.map((action) => `${service}:${action}`), resources: [resource] }] : []
  const objects = (bucket: keyof typeof keyPrefixes) => [
    ...allow('s3', rights[bucket], $interpolate`${data[bucket].arn}/${keyPrefixes[bucket]}*`),
    // Without it S3 answers a read of a missing key with 403, which would look like an outage.
    ...allow('s3', rights[bucket]?.includes('GetObject') ? ['ListBucket'] : undefined, data[bucket].arn),
  ]
  return [
    ...allow('dynamodb', rights.table, data.table.arn),
    ...allow('dynamodb', rights.indexes, $interpolate`${data.table.arn}/index/*`),
    ...objects('blocks'),
    ...objects('content'),
  ]
}
