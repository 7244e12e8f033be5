import type { Hex } from '@postern/capabilities/scalars'
import { type Http, jsonOf, send } from '@postern/client/transport/http'
import { read } from '@postern/client/transport/read'
import { named } from '@postern/home/failure'
import { findService, type Profile } from '@postern/home/profile'
import { fetchOf } from '@postern/home/session'
import type { Cli } from '../cli.ts'

const TIMEOUT_MILLISECONDS = 3000
const BALANCE_OF = '0x70a08231'

async function fromChain(http: Http, token: Hex, address: Hex): Promise<string | undefined> {
  const call = { to: token, data: BALANCE_OF + address.slice(2).padStart(64, '0') }
  const request = { jsonrpc: '2.0', id: 1, method: 'eth_call', params: [call, 'latest'] }
  const response = await send(http, http.url, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: Buffer.from(JSON.stringify(request)),
  })
  const { result } = (jsonOf(await response.bytes()) ?? {}) as { result?: unknown }
  return /^0x[0-9a-f]{64}$/i.test(String(result)) ? BigInt(String(result)).toString() : undefined
}

/**
 * The wallet's USDC, or nothing where it cannot be had. With POSTERN_RPC_URL the service is not shown the address.
 * Otherwise it gets one unsigned read, which holds nothing else.
 */
export async function balanceOf(cli: Cli, profile: Profile, address: Hex): Promise<string | undefined> {
  try {
    const url = await findService(cli, profile)
    if (!url) return undefined
    const { env, signal } = cli.io
    const http = { url, fetch: await fetchOf(cli), timeout: TIMEOUT_MILLISECONDS, retries: 0, signal }
    if (!env.POSTERN_RPC_URL) return (await read(http, 'balance', { address })).balance
    const { token } = (await profile.home?.pin(url)) ?? (await read(http, 'service', {}))
    const balance = await fromChain({ ...http, url: env.POSTERN_RPC_URL }, token.address, address)
    if (balance === undefined)
      cli.note("The balance is not known. Check that POSTERN_RPC_URL is the service's chain.")
    return balance
  } catch (error) {
    if (cli.io.signal.aborted) throw error
    // The message may hold the RPC's URL, and so its key.
    cli.note(`The balance is not known just now (${named(error).name}).`)
    return undefined
  }
}
