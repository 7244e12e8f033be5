import { mkdtemp, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join, resolve } from 'node:path'
import { PosternError } from '@postern/capabilities/errors'
import { apiOptions } from '@postern/functions/options'
import { read } from '@postern/functions/settings'
import type { JobReport } from '@postern/service/job/report'
import type { ApiOptions } from '@postern/service/options'
import { parse } from '@ucanto/principal/ed25519'
import { type Faucet, faucet } from './chain/faucet.ts'
import { rpc } from './chain/rpc.ts'
import { type Addresses, lockFolder } from './folder.ts'
import { openFront } from './front.ts'
import { repeat } from './repeat.ts'
import { type Keep, startServers } from './servers.ts'
import { logErrors, type ServiceOptions, serveFunctions } from './service.ts'

type Settings = Record<string, string>

export interface LocalOptions extends ServiceOptions {
  /** Where the data, the chain included, is kept across restarts. By default it is thrown away. */
  dir?: string
  /** By default a free one. */
  port?: number
  /** Overrides of the functions' environment, or a function that makes them from the stack's own settings. */
  settings?: Settings | ((own: Settings) => Settings | Promise<Settings>)
  /** Mine a block every so many whole seconds. By default each transaction is mined at once. */
  blockSeconds?: number
  /** Run the scheduled job every so many seconds: 10 by default, and 0 for never. */
  jobSeconds?: number
  /** Whether there is a Registry for the job to anchor in, as there is by default. */
  registry?: boolean
}

export interface LocalStack extends Addresses, Faucet {
  /** Mines a block, so that the chain's clock moves, and runs the scheduled job once. */
  runJob(): Promise<JobReport>
  /** What `createServer` or `createApi` takes, to make another instance of this service in process. */
  apiOptions(): ApiOptions
  /** Stops every server. It is safe to call twice. */
  stop(): Promise<void>
}

/** Whoever publishes to a local stack fills their own disk. */
const ANY_AMOUNT = 'bytes=off,records=off,schemas=off,passes=off'

async function start(options: LocalOptions, keep: Keep): Promise<Omit<LocalStack, 'stop'>> {
  const { blockSeconds = 0, jobSeconds = 10, registry = true } = options
  if (!Number.isInteger(blockSeconds) || blockSeconds < 0)
    throw new PosternError('InvalidConfiguration', 'blockSeconds must be a whole number, 0 or more.')
  const front = keep(await openFront(options.port))
  const { url } = front
  const dir = options.dir ? resolve(options.dir) : await mkdtemp(join(tmpdir(), 'postern-'))
  if (!options.dir) keep({ stop: () => rm(dir, { recursive: true, force: true }) })
  const lock = keep(await lockFolder(dir, url))
  const {
    rpcUrl,
    usdc,
    settings: servers,
  } = await startServers(dir, { temporary: !options.dir, blockSeconds, registry }, keep)

  const own = { ...servers, POSTERN_CONTENT_URL: url, POSTERN_RATE_LIMITS: ANY_AMOUNT }
  const overrides = typeof options.settings === 'function' ? await options.settings(own) : options.settings
  const settings: typeof servers = { ...own, ...overrides }
  // The stack's Registry takes anchors from the stack's relayer alone.
  if (
    settings.POSTERN_RELAYER_KEY !== servers.POSTERN_RELAYER_KEY &&
    settings.POSTERN_REGISTRY === servers.POSTERN_REGISTRY
  )
    delete settings.POSTERN_REGISTRY
  const job = serveFunctions(front, settings, options)
  const runJob = () => rpc(rpcUrl, 'evm_mine').then(job)
  if (jobSeconds > 0) keep(repeat(jobSeconds, runJob))

  const did = read(settings, 'POSTERN_DID') ?? parse(read(settings, 'POSTERN_SERVICE_KEY')).did()
  const addresses = { url, did, rpcUrl, usdc, settings }
  await lock.announce(addresses)
  const { conditions, service, log = logErrors } = options
  return {
    ...addresses,
    ...faucet(rpcUrl, usdc),
    runJob,
    apiOptions: () => ({ ...apiOptions(settings), conditions, service, log }),
  }
}

/**
 * Starts a whole service on loopback: a chain with USDC, DynamoDB, S3 and the real Lambda handlers.
 * @example
 * const local = await startLocal()
 * await local.fund(address, 1_000_000n)
 * await local.stop()
 */
export async function startLocal(options: LocalOptions = {}): Promise<LocalStack> {
  const parts: { stop(): Promise<void> }[] = []
  let stopping: Promise<void> | undefined
  async function stopParts() {
    const failures: unknown[] = []
    for (const part of parts.toReversed()) await part.stop().catch((error) => failures.push(error))
    if (failures.length > 0) throw failures[0]
  }
  const stop = () => (stopping ??= stopParts())
  try {
    const stack = await start(options, (part) => {
      parts.push(part)
      return part
    })
    return { ...stack, stop }
  } catch (error) {
    await Promise.allSettled([stop()])
    throw error
  }
}
