import { resolve } from 'node:path'
import { PosternError, quote } from '@postern/capabilities/errors'
import { type Faucet, faucet } from './chain/faucet.ts'
import { type Addresses, readAddresses } from './folder.ts'

/** Finds the stack that another process runs on `dir`. It loads none of the servers. */
export async function findLocal(dir: string): Promise<Addresses & Faucet> {
  const addresses = await readAddresses(dir)
  if (!addresses)
    throw new PosternError(
      'ServiceUnreachable',
      `No local stack is running on ${quote(resolve(dir))}. Start one with \`postern dev\`, or give its folder with --dir.`,
    )
  return { ...addresses, ...faucet(addresses.rpcUrl, addresses.usdc) }
}
