import { setTimeout as sleep } from 'node:timers/promises'
import { PosternError } from '@postern/capabilities/errors'
import { createKeyedMutex } from '@postern/capabilities/mutex'
import type { Hex } from '@postern/capabilities/scalars'

/** The last of anvil's unlocked accounts. It deploys the token and mints it; the other nine are free to use. */
export const ISSUER: Hex = '0xa0Ee7A142d267C1f36714E4a8F75612F20a79720'

/** One JSON-RPC call. It does without viem so that `postern dev fund` starts at once. */
export async function rpc<Result = Hex>(url: string, method: string, ...params: unknown[]): Promise<Result> {
  const response = await fetch(url, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify({ jsonrpc: '2.0', id: 1, method, params }),
  }).catch((cause) => {
    const message = 'The local chain does not answer. Start the local stack again.'
    throw new PosternError('ServiceUnreachable', message, {}, { cause })
  })
  const { result, error } = (await response.json()) as { result: Result; error?: { message: string } }
  if (error) throw new PosternError('TransferRefused', `The local chain refused ${method}: ${error.message}.`)
  return result
}

interface Receipt {
  status: Hex
  contractAddress: Hex
}

const withLock = createKeyedMutex()

/** Sends a transaction as the issuer, and waits until it is mined. Without `to` it deploys a contract. */
export async function transact(url: string, call: { to?: Hex; data: Hex }): Promise<Receipt> {
  // anvil gives one nonce to transactions that arrive together.
  const hash = await withLock(ISSUER, () => rpc(url, 'eth_sendTransaction', { from: ISSUER, ...call }))
  for (let pause = 2; pause < 3000; pause *= 1.1) {
    const receipt = await rpc<Receipt | null>(url, 'eth_getTransactionReceipt', hash)
    if (receipt?.status === '0x1') return receipt
    if (receipt) throw new PosternError('TransferRefused', 'The token refused. Check the address and amount.')
    await sleep(pause)
  }
  throw new PosternError('ServiceUnavailable', 'The local chain mines no blocks. Turn its mining back on.')
}
