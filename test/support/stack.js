import { DynamoDBClient } from '@aws-sdk/client-dynamodb'
import { S3Client } from '@aws-sdk/client-s3'
import { startLocal } from '@postern/local'
import { localAws } from '@postern/local/aws'
import { openFront } from '@postern/local/front'
import { serveFunctions } from '@postern/local/service'
import { createTestClient, http, publicActions, walletActions } from 'viem'
import { foundry } from 'viem/chains'

const { region, credentials } = localAws
const { accessKeyId, secretAccessKey } = credentials

/** The setting that grants `s3://own-store`, a bucket on the stack's own S3 server, to `publishers`. */
export const ownStore = ({ POSTERN_S3_ENDPOINT: endpoint }, publishers, more = {}) => ({
  POSTERN_STORES: JSON.stringify([
    {
      uri: `s3://${localAws.buckets.store}`,
      publishers,
      endpoint,
      region,
      accessKeyId,
      secretAccessKey,
      ...more,
    },
  ]),
})

/**
 * One more instance of the service, on the servers that `settings` name: a stack's own, with proxies or other
 * values put in. It needs nothing else of the stack, so it can run in another process. `runJob` mines no block.
 */
export async function startService(settings, { port, conditions } = {}) {
  const logs = []
  const front = await openFront(port)
  const environment = { ...settings, POSTERN_CONTENT_URL: front.url }
  const runJob = serveFunctions(front, environment, { conditions, log: (line) => logs.push(line) })
  return { url: front.url, settings: environment, logs, runJob, stop: front.stop }
}

/**
 * A local stack for a test. It takes `startLocal`'s options, keeps its log lines in `logs`, and runs the job
 * only when told to. It has a Registry only if asked. `dynamodb`, `s3` and `chain` go straight to the servers, past any proxy in `settings`.
 */
export async function startStack({ settings = {}, ...options } = {}) {
  const logs = []
  let direct
  const local = await startLocal({
    jobSeconds: 0,
    registry: false,
    log: (line) => logs.push(line),
    settings(own) {
      direct = own
      return typeof settings === 'function' ? settings(own) : settings
    },
    ...options,
  })
  const dynamodb = new DynamoDBClient({ endpoint: direct.POSTERN_DYNAMODB_ENDPOINT, region, credentials })
  const s3 = new S3Client({
    endpoint: direct.POSTERN_S3_ENDPOINT,
    region,
    credentials,
    forcePathStyle: true,
    requestChecksumCalculation: 'WHEN_REQUIRED',
  })
  const transport = http(local.rpcUrl)
  const chain = createTestClient({
    mode: 'anvil',
    chain: foundry,
    transport,
    pollingInterval: 20,
    cacheTime: 0,
  })
    .extend(publicActions)
    .extend(walletActions)
  return { ...local, logs, dynamodb, s3, chain, table: localAws.table, buckets: localAws.buckets }
}
