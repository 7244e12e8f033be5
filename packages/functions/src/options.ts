import { agentRegistries, chainPresets } from '@postern/service/adapters/chain/presets'
import type {
  ApiOptions,
  ChainOptions,
  ContentOptions,
  JobOptions,
  StorageOptions,
} from '@postern/service/options'
import { type Environment, read } from './settings.ts'

/** On AWS the SDK finds its own way. A local server is reached with the keys that come with its address. */
function localServer(environment: Environment, endpoint: string | undefined) {
  if (!endpoint) return {}
  const { AWS_REGION, AWS_ACCESS_KEY_ID = '', AWS_SECRET_ACCESS_KEY = '' } = environment
  return {
    endpoint,
    region: AWS_REGION,
    credentials: { accessKeyId: AWS_ACCESS_KEY_ID, secretAccessKey: AWS_SECRET_ACCESS_KEY },
  }
}

export function tableAndClients(environment: Environment): Omit<StorageOptions, 'buckets'> {
  const s3 = read(environment, 'POSTERN_S3_ENDPOINT')
  return {
    table: read(environment, 'POSTERN_TABLE'),
    dynamodb: localServer(environment, read(environment, 'POSTERN_DYNAMODB_ENDPOINT')),
    s3: { ...localServer(environment, s3), forcePathStyle: s3 !== undefined },
  }
}

/** A preset, with whatever is set beside it on top. A `custom` chain must set everything. */
export function chainOptions(environment: Environment): Omit<ChainOptions, 'rpcUrls'> {
  const name = read(environment, 'POSTERN_CHAIN')
  const preset = name === 'custom' ? undefined : chainPresets[name]
  return {
    id: read(environment, 'POSTERN_CHAIN_ID', preset?.id),
    token: {
      address: read(environment, 'POSTERN_TOKEN_ADDRESS', preset?.token.address),
      name: read(environment, 'POSTERN_TOKEN_NAME', preset?.token.name),
      version: read(environment, 'POSTERN_TOKEN_VERSION', preset?.token.version),
    },
    confirmations: read(environment, 'POSTERN_CONFIRMATIONS', preset?.confirmations),
    blockMilliseconds: read(environment, 'POSTERN_BLOCK_MILLISECONDS', preset?.blockMilliseconds),
    logRange: read(environment, 'POSTERN_LOG_RANGE', preset?.logRange),
  }
}

export const contentOptions = (environment: Environment): ContentOptions => ({
  ...tableAndClients(environment),
  buckets: {
    blocks: read(environment, 'POSTERN_BLOCKS_BUCKET'),
    content: read(environment, 'POSTERN_CONTENT_BUCKET'),
  },
  stores: read(environment, 'POSTERN_STORES'),
})

function registryOptions(environment: Environment): JobOptions['registry'] {
  const dailyGasBudget = read(environment, 'POSTERN_ANCHOR_GAS_BUDGET')
  const address = read(environment, 'POSTERN_REGISTRY')
  return address && { address, dailyGasBudget }
}

export const jobOptions = (environment: Environment): JobOptions => ({
  ...tableAndClients(environment),
  buckets: {
    blocks: read(environment, 'POSTERN_BLOCKS_BUCKET'),
    content: read(environment, 'POSTERN_CONTENT_BUCKET'),
  },
  chain: { ...chainOptions(environment), rpcUrls: read(environment, 'POSTERN_RPC_URLS') },
  registry: registryOptions(environment),
  relayer: {
    key: read(environment, 'POSTERN_RELAYER_KEY'),
    minSponsoredPrice: read(environment, 'POSTERN_MIN_SPONSORED_PRICE'),
    dailyGasBudget: read(environment, 'POSTERN_DAILY_GAS_BUDGET'),
    maxFeePerGas: read(environment, 'POSTERN_MAX_FEE_PER_GAS'),
    patienceMilliseconds: read(environment, 'POSTERN_PATIENCE_MILLISECONDS'),
  },
})

export const apiOptions = (environment: Environment): ApiOptions => ({
  ...jobOptions(environment),
  key: read(environment, 'POSTERN_SERVICE_KEY'),
  did: read(environment, 'POSTERN_DID'),
  contentUrl: read(environment, 'POSTERN_CONTENT_URL').replace(/\/$/, ''),
  open: read(environment, 'POSTERN_OPEN'),
  sealingKeys: read(environment, 'POSTERN_SEALING_KEYS'),
  stores: read(environment, 'POSTERN_STORES'),
  signInOrigins: read(environment, 'POSTERN_SIGN_IN_ORIGINS'),
  agentRegistry: read(environment, 'POSTERN_AGENT_REGISTRY', agentRegistries[chainOptions(environment).id]),
  rateLimits: read(environment, 'POSTERN_RATE_LIMITS'),
  x402: read(environment, 'POSTERN_X402'),
  waitMilliseconds: read(environment, 'POSTERN_WAIT_MILLISECONDS'),
})
