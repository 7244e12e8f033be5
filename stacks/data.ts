import { bucketCors } from '@postern/functions/cors'
import { tableLayout } from '@postern/service/adapters/layout'
import type { Configuration } from './settings.ts'

/** As far back as the table can be restored, so that a restored table finds every object that it names. */
const RECOVERY_DAYS = 35

/** The job aborts an upload after two days. This catches one that the table never came to know of. */
const UPLOAD_DAYS = 3

const isKept = () => $app.removal === 'retain'

function createTable(): sst.aws.Dynamo {
  const { primaryIndex, globalIndexes } = tableLayout
  const keys = [primaryIndex, ...Object.values(globalIndexes)].flatMap((i) => [i.hashKey, i.rangeKey])
  return new sst.aws.Dynamo('Table', {
    ...tableLayout,
    fields: Object.fromEntries(keys.map((key) => [key, 'string' as const])),
    deletionProtection: isKept(),
  })
}

function createBucket(name: string, cors: sst.aws.BucketArgs['cors']): sst.aws.Bucket {
  const options = { retainOnDelete: isKept() }
  const created = new sst.aws.Bucket(
    name,
    { cors, versioning: true, transform: { bucket: { forceDestroy: !isKept() } } },
    options,
  )
  const bucket = created.name
  new aws.s3.BucketServerSideEncryptionConfiguration(
    `${name}Encryption`,
    { bucket, rules: [{ applyServerSideEncryptionByDefault: { sseAlgorithm: 'AES256' } }] },
    options,
  )
  const rule = {
    id: 'leftovers',
    status: 'Enabled',
    filter: {},
    abortIncompleteMultipartUpload: { daysAfterInitiation: UPLOAD_DAYS },
    noncurrentVersionExpiration: { noncurrentDays: RECOVERY_DAYS },
    expiration: { expiredObjectDeleteMarker: true },
  }
  new aws.s3.BucketLifecycleConfiguration(`${name}Lifecycle`, { bucket, rules: [rule] }, options)
  return created
}

/** The stack's own table and buckets are made even where others take their place, so that no setting deletes one. */
export function createData({ restoredTable, restoredBlocks, restoredContent }: Configuration) {
  const own = createTable()
  const table = restoredTable ? sst.aws.Dynamo.get('RestoredTable', restoredTable) : own
  const ownBlocks = createBucket('Blocks', false)
  const blocks = restoredBlocks ? sst.aws.Bucket.get('RestoredBlocks', restoredBlocks) : ownBlocks
  const ownContent = createBucket('Blobs', { ...bucketCors, maxAge: '1 day' })
  const content = restoredContent ? sst.aws.Bucket.get('RestoredBlobs', restoredContent) : ownContent
  const variables = {
    POSTERN_TABLE: table.name,
    POSTERN_BLOCKS_BUCKET: blocks.name,
    POSTERN_CONTENT_BUCKET: content.name,
  }
  return { table, blocks, content, variables }
}

export type Data = ReturnType<typeof createData>
