import type { Hex } from '@postern/capabilities/scalars'
import { deploy, deployRegistry } from '@postern/contracts/deploy'
import { privateKeyToAddress } from 'viem/accounts'
import { ISSUER, rpc, transact } from './chain/rpc.ts'
import { type Identity, writeIdentity } from './folder.ts'

/** The Registry and the stand-in for ERC-8004, which are deployed if the folder's chain lacks them. */
export async function ensureContracts(rpcUrl: string, dir: string, identity: Identity) {
  const known = identity.contracts
  // The chain is saved a moment after the identity, and a crash may have come in between.
  if (known && (await rpc(rpcUrl, 'eth_getCode', known.registry, 'latest')) !== '0x') return known
  const create = async (data: Hex) => (await transact(rpcUrl, { data })).contractAddress
  const keys = { owner: ISSUER, writer: privateKeyToAddress(identity.relayerKey) }
  const firstBlock = BigInt(await rpc(rpcUrl, 'eth_blockNumber'))
  const agents = await deploy(create, 'LocalAgents')
  const contracts = { agents, registry: await deployRegistry(create, { ...keys, firstBlock }) }
  await writeIdentity(dir, { ...identity, contracts })
  return contracts
}
