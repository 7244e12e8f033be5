import { setTimeout as sleep } from 'node:timers/promises'
import { rpc } from '@postern/local/chain/rpc'

/**
 * Waits for a block of a chain that makes one a second, and then for a part of that second. Over `rounds` rounds
 * the parts are spread evenly, as the moments at which buyers come would be.
 */
export async function intoBlock({ rpcUrl }, round, rounds) {
  const head = await rpc(rpcUrl, 'eth_blockNumber')
  while ((await rpc(rpcUrl, 'eth_blockNumber')) === head) await sleep(5)
  await sleep((1000 * (Math.max(round, 0) + 0.5)) / rounds)
}
