import { format, generate } from '@ucanto/principal/ed25519'
import { generateX25519Identity } from 'age-encryption'
import { generatePrivateKey, privateKeyToAddress } from 'viem/accounts'
import { localAws } from './aws.ts'
import { CHAIN_ID, type Chain, startChain } from './chain/chain.ts'
import { rpc } from './chain/rpc.ts'
import { ensureContracts } from './contracts.ts'
import { startDynamoDb } from './dynamodb.ts'
import { type Identity, readIdentity, writeIdentity } from './folder.ts'
import { startS3 } from './s3/server.ts'
import { USDC_DOMAIN } from './usdc.ts'

/** Notes something that has started, so that it is stopped with the rest. */
export type Keep = <Part extends { stop(): Promise<void> }>(part: Part) => Part

async function newIdentity(dir: string, { url, usdc }: Chain): Promise<Identity> {
  const identity = {
    serviceKey: format(await generate()),
    relayerKey: generatePrivateKey(),
    sealingKey: await generateX25519Identity(),
    usdc,
  }
  await rpc(
    url,
    'anvil_setBalance',
    privateKeyToAddress(identity.relayerKey),
    `0x${(10n ** 21n).toString(16)}`,
  )
  await writeIdentity(dir, identity)
  return identity
}

/** Starts the chain, DynamoDB and S3 on `dir`, and gives the settings that point the functions at them. */
export async function startServers(
  dir: string,
  { temporary, blockSeconds, registry }: { temporary: boolean; blockSeconds: number; registry: boolean },
  keep: Keep,
) {
  const known = await readIdentity(dir)
  const chain = keep(await startChain(dir, temporary, known?.usdc))
  const identity = known ?? (await newIdentity(dir, chain))
  const contracts = registry && (await ensureContracts(chain.url, dir, identity))
  if (blockSeconds > 0) await rpc(chain.url, 'evm_setIntervalMining', blockSeconds)
  const dynamodb = keep(await startDynamoDb(dir))
  const s3 = keep(await startS3(dir))
  const settings = {
    AWS_REGION: localAws.region,
    AWS_ACCESS_KEY_ID: localAws.credentials.accessKeyId,
    AWS_SECRET_ACCESS_KEY: localAws.credentials.secretAccessKey,
    POSTERN_DYNAMODB_ENDPOINT: dynamodb.url,
    POSTERN_S3_ENDPOINT: s3.url,
    POSTERN_TABLE: localAws.table,
    POSTERN_BLOCKS_BUCKET: localAws.buckets.blocks,
    POSTERN_CONTENT_BUCKET: localAws.buckets.content,
    POSTERN_SERVICE_KEY: identity.serviceKey,
    POSTERN_RELAYER_KEY: identity.relayerKey,
    POSTERN_SEALING_KEYS: identity.sealingKey,
    POSTERN_RPC_URLS: chain.url,
    POSTERN_CHAIN: 'custom',
    POSTERN_CHAIN_ID: String(CHAIN_ID),
    POSTERN_TOKEN_ADDRESS: chain.usdc,
    POSTERN_TOKEN_NAME: USDC_DOMAIN.name,
    POSTERN_TOKEN_VERSION: USDC_DOMAIN.version,
    POSTERN_CONFIRMATIONS: '1',
    POSTERN_BLOCK_MILLISECONDS: String(blockSeconds * 1000 || 50),
    POSTERN_LOG_RANGE: '10000',
    // Gas is play money here, so every sale is sponsored.
    POSTERN_MIN_SPONSORED_PRICE: '1',
    POSTERN_DAILY_GAS_BUDGET: String(100n * 10n ** 18n),
    POSTERN_MAX_FEE_PER_GAS: String(100n * 10n ** 9n),
    POSTERN_OPEN: 'true',
    ...(contracts && {
      POSTERN_REGISTRY: contracts.registry,
      POSTERN_AGENT_REGISTRY: contracts.agents,
      POSTERN_ANCHOR_GAS_BUDGET: String(100n * 10n ** 18n),
    }),
  }
  return { rpcUrl: chain.url, usdc: chain.usdc, settings }
}
