import { readFile } from 'node:fs/promises'
import { type Abi, encodeDeployData, type Hex } from 'viem'

type Name = 'Registry' | 'SemaphoreVerifier' | 'LocalAgents'

/** Sends a transaction that makes a contract of `data`, and gives the contract's address once it is mined. */
export type Create = (data: Hex) => Promise<Hex>

/** Deploys one of the contracts that the build has compiled. */
export async function deploy(create: Create, name: Name, args: unknown[] = []): Promise<Hex> {
  const file = new URL('../assets/contracts.json', import.meta.url)
  const compiled: Record<Name, { abi: Abi; bytecode: Hex }> = JSON.parse(await readFile(file, 'utf8'))
  return create(encodeDeployData({ ...compiled[name], args }))
}

/** Deploys Semaphore's verifier, and a Registry on it. `firstBlock` is any block that is mined already. */
export async function deployRegistry(
  create: Create,
  { owner, writer, firstBlock }: { owner: Hex; writer: Hex; firstBlock: bigint },
): Promise<Hex> {
  return deploy(create, 'Registry', [await deploy(create, 'SemaphoreVerifier'), owner, writer, firstBlock])
}
