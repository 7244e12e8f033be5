import { readFile } from 'node:fs/promises'
import type { Hex } from '@postern/capabilities/scalars'
import { type Abi, encodeFunctionData, maxUint256 } from 'viem'
import { ISSUER, transact } from './chain/rpc.ts'

export const USDC_DOMAIN = { name: 'USD Coin', version: '2' }

/** Circle's own FiatTokenV2_2 and the library that it links, as the build copies them. */
interface Artifact {
  abi: Abi
  token: Hex
  signatureChecker: Hex
}

/** Deploys USDC with the issuer in every role, and gives its address. */
export async function deployUsdc(rpcUrl: string): Promise<Hex> {
  const file = new URL('../assets/usdc.json', import.meta.url)
  const { abi, token, signatureChecker }: Artifact = JSON.parse(await readFile(file, 'utf8'))
  const library = await transact(rpcUrl, { data: signatureChecker })
  const linked = token.replace(/__\$[0-9a-f]{34}\$__/g, library.contractAddress.slice(2)) as Hex
  const { contractAddress: to } = await transact(rpcUrl, { data: linked })
  const calls = {
    initialize: [USDC_DOMAIN.name, 'USDC', 'USD', 6, ISSUER, ISSUER, ISSUER, ISSUER],
    initializeV2: [USDC_DOMAIN.name],
    initializeV2_1: [ISSUER],
    initializeV2_2: [[], 'USDC'],
    configureMinter: [ISSUER, maxUint256],
  }
  for (const [functionName, args] of Object.entries(calls))
    await transact(rpcUrl, { to, data: encodeFunctionData({ abi, functionName, args }) })
  return to
}
