import { once } from 'node:events'
import { formatAmount, parseAmount } from '@postern/capabilities/money'
import { rpc } from '@postern/local/chain/rpc'
import { findLocal } from '@postern/local/find'
import type { Cli } from '../cli.ts'
import { facts } from '../output/layout.ts'
import { readAddress } from './arguments.ts'

/** The service's settings that are taken from the environment. Keys and chains, meant for a deployment, are not. */
const SETTINGS = [
  'POSTERN_STORES',
  'POSTERN_OPEN',
  'POSTERN_X402',
  'POSTERN_SIGN_IN_ORIGINS',
  'POSTERN_MIN_SPONSORED_PRICE',
  'POSTERN_DAILY_GAS_BUDGET',
  'POSTERN_RATE_LIMITS',
]

const ONE_ETH = `0x${(10n ** 18n).toString(16)}`

interface Options {
  dir: string
  port: number
  sample?: boolean
}

export async function dev(cli: Cli, { dir, port, sample }: Options): Promise<void> {
  const { startLocal } = await import('@postern/local')
  const { signal, env } = cli.io
  const settings = Object.fromEntries(SETTINGS.flatMap((name) => (env[name] ? [[name, env[name]]] : [])))
  for (const name of Object.keys(settings)) cli.note(`Using ${name} from the environment.`)
  // The job runs often, since `--verify` and `settle` wait for its anchors.
  const local = await startLocal({ dir, port, settings, jobSeconds: 2 })
  const { url, did, rpcUrl, usdc, stop } = local
  const registry = local.settings.POSTERN_REGISTRY
  try {
    if (sample) await (await import('@postern/local/sample/stock')).stockSample(local)
    await cli.result(
      { url, did, rpcUrl, usdc, registry },
      facts({ service: url, did, rpc: rpcUrl, usdc, registry, data: dir }),
    )
    cli.note(
      `Ready; Ctrl-C stops it. The shop is at ${url}\nIn another terminal: postern sell <file or folder> -p 0.25usdc\nFrom another folder, or to buy, first: postern init --service ${url}`,
    )
    if (!signal.aborted) await once(signal, 'abort')
  } finally {
    await stop()
  }
}

export async function fund(
  cli: Cli,
  { dir, gas }: { dir: string; gas?: boolean },
  to: string,
  amount: string,
): Promise<void> {
  const address = await readAddress(to)
  const units = parseAmount(amount)
  const local = await findLocal(dir)
  await local.fund(address, units)
  if (gas) await rpc(local.rpcUrl, 'anvil_setBalance', address, ONE_ETH)
  const balance = await local.balanceOf(address)
  await cli.result(
    { address: to, units, balance },
    `Gave ${formatAmount(units)} to ${to}, which now holds ${formatAmount(balance)}${gas ? ' and 1 ETH' : ''}.`,
  )
}
