import { walletOf } from '@postern/client/wallet'
import { seeded } from '@postern/home/profile'
import { openSession } from '@postern/home/session'
import type { Cli } from '../cli.ts'
import { count, facts } from '../output/layout.ts'
import { readAddress, recordRef } from './arguments.ts'
import { payerIn } from './payer.ts'
import { type ProofFlags, provingWith } from './payment.ts'

interface Flags extends ProofFlags {
  schema?: string
  account: string
  senderFile?: string
}

export async function settle(cli: Cli, flags: Flags, owner: string, name?: string): Promise<void> {
  const ref = recordRef(owner, name, flags.schema)
  const account = await readAddress(flags.account)
  const sender = flags.senderFile === undefined ? undefined : await payerIn(flags.senderFile, '--sender-file')
  const session = await openSession(cli, { needs: 'seed', rpcUrl: flags.rpcUrl })
  const own = (await walletOf(seeded(session).seed)).address.toLowerCase()
  if ([account, sender?.address].some((address) => address?.toLowerCase() === own))
    cli.note('That is the wallet of your seed. If it paid, everyone can tie this settlement to the payment.')

  const result = await session.client.consume.settle(ref, { ...provingWith(cli, flags), account, sender })
  const { call, transaction, groupSize } = result
  const crowd = groupSize === 1 ? 'as its only buyer so far' : `hidden among ${count(groupSize, 'buyer')}`
  if (call)
    cli.note(`Proved, ${crowd}. Anyone may send this call, or give --sender-file to send it from here.`)
  if (result.hookFailed) cli.note("The record's hook failed, and is not called again. Tell the publisher.")
  const sent = transaction
    ? `Settled for ${account}, ${crowd}, in transaction ${transaction}.`
    : `The record is settled for ${account} already, so nothing was sent.`
  await cli.result(result, call ? facts({ chain: call.chainId, to: call.to, data: call.data }) : sent)
}
