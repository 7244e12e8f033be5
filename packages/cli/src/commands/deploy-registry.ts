import { PosternError } from '@postern/capabilities/errors'
import type { Hex } from '@postern/capabilities/scalars'
import { onChain } from '@postern/client/registry/chain'
import { transact } from '@postern/client/registry/send'
import { deployRegistry as deploy } from '@postern/contracts/deploy'
import { read } from '@postern/functions/settings'
import { openSession } from '@postern/home/session'
import { privateKeyToAddress } from 'viem/accounts'
import { getBlockNumber } from 'viem/actions'
import type { Cli } from '../cli.ts'
import { facts } from '../output/layout.ts'
import { readAddress } from './arguments.ts'
import { readKeys } from './operator.ts'
import { payerIn } from './payer.ts'

interface Flags {
  deployerFile: string
  keys?: string
  writer?: string
  owner?: string
  rpcUrl?: string
}

/** The relayer's key sends nothing here: its nonces belong to the service's queue. */
export async function deployRegistry(cli: Cli, flags: Flags): Promise<void> {
  const deployer = await payerIn(flags.deployerFile, '--deployer-file')
  const writer = flags.writer
    ? await readAddress(flags.writer)
    : privateKeyToAddress(read(await readKeys(cli, flags.keys), 'POSTERN_RELAYER_KEY'))
  const owner = flags.owner ? await readAddress(flags.owner) : deployer.address
  if ([owner, deployer.address].some((address) => address.toLowerCase() === writer.toLowerCase())) {
    throw new PosternError(
      'InvalidArguments',
      'The owner is there to replace the relayer should its key be lost or stolen. Deploy from, and for, another wallet.',
    )
  }
  const { chainAccess, client } = await openSession(cli, { rpcUrl: flags.rpcUrl })
  const registry = await onChain(chainAccess, async (chain) => {
    const create = async (data: Hex) => (await transact(chain, deployer, { data })).contractAddress as Hex
    return deploy(create, { owner, writer, firstBlock: await getBlockNumber(chain) })
  })
  const { chainId, registry: current } = client.info
  await cli.result({ registry, chainId, owner, writer }, facts({ registry, chain: chainId, owner, writer }))
  if (current)
    cli.note(`The service has the Registry ${current}. Clients that have pinned it will refuse another.`)
  cli.note(`Deploy the service again with POSTERN_REGISTRY=${registry}, and keep the owner's key offline.`)
}
