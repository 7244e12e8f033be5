import type { Sale } from '@postern/capabilities/abilities/authority'
import { formatAmount } from '@postern/capabilities/money'
import type { DID, Hex } from '@postern/capabilities/scalars'
import pMap from 'p-map'
import { pad, TransactionReceiptNotFoundError, toEventSelector } from 'viem'
import { sales as salesOf } from '../account.ts'
import { type Chain, logsOf } from '../registry/chain.ts'
import { tokenAbi, transfersIn } from '../registry/transfers.ts'
import type { Session } from '../session.ts'
import { read } from '../transport/read.ts'
import type { Anchors } from './anchors.ts'
import type { Findings } from './report.ts'

interface Books {
  publisher: DID
  /** The addresses that are the publisher's, or were. */
  addresses: Hex[]
  /** The size of each of their groups, read after the anchors. */
  sizes: Map<Hex, number>
  /** The lowest anchored price of each record. The prices that a pass has had are not kept. */
  goods: Map<Hex, { lowestPrice?: bigint }>
}

/**
 * Holds a publisher's groups against their sales, and the sales against the chain, both ways. The chain does not
 * say which record a payment was for, so that much is the service's word.
 */
export async function auditPayments(
  session: Session,
  chain: Chain,
  findings: Findings,
  anchors: Anchors,
  { publisher, addresses, sizes, goods }: Books,
): Promise<void> {
  const token = session.info.token.address
  const sales: Sale[] = []
  for await (const sale of salesOf(session)) sales.push(sale)
  const incoming = {
    address: token,
    topics: [toEventSelector(tokenAbi[0]), null, addresses.map((one) => pad(one))],
  }
  const hashes = new Set(sales.map(({ transaction }) => transaction))
  if (addresses.length > 0)
    for await (const log of logsOf(chain, incoming, anchors.firstBlock, anchors.block))
      hashes.add(log.transactionHash as Hex)
  const lookUp = (hash: Hex) =>
    transfersIn(chain, token, hash).catch((error) =>
      error instanceof TransactionReceiptNotFoundError ? undefined : Promise.reject(error),
    )
  const unmatched = new Map(
    await pMap(hashes, async (hash) => [hash, await lookUp(hash)] as const, { concurrency: 4 }),
  )

  const paid = new Map<Hex, number>()
  for (const { resource, transaction, payTo, amount, x402 } of sales) {
    const transfers = unmatched.get(transaction)?.transfers ?? []
    const at = transfers.findIndex(({ to, value }) => to === payTo && value === BigInt(amount))
    const sale = `The sale for ${formatAmount(amount)} in ${transaction}`
    if (at < 0) {
      findings.differ('payments', resource, `${sale} is not on the chain, or is listed twice.`)
      continue
    }
    transfers.splice(at, 1)
    findings.checked.payments++
    if (!addresses.includes(payTo))
      findings.differ(
        'payments',
        resource,
        `${sale} went to ${payTo}. If that address was yours, name it with --pay-to.`,
      )
    // Otherwise a false member would cost the operator a millionth of a dollar.
    if (BigInt(amount) < (goods.get(resource)?.lowestPrice ?? 1n))
      findings.differ(
        'payments',
        resource,
        `${sale} is below every price that is anchored for it. If you have just lowered the price, audit again shortly.`,
      )
    if (!x402) paid.set(resource, (paid.get(resource) ?? 0) + 1)
  }
  // Sales go on during an audit, so a group that seems too small is read again, after them.
  for (const resource of new Set([...sizes.keys(), ...paid.keys()])) {
    const [size = 0, all = 0] = [sizes.get(resource), paid.get(resource)]
    if (size > all || (size < all && (await read(session, 'group', { id: resource })).size < all))
      findings.differ(
        'payments',
        resource,
        `Its group has ${size} members, and the payments for it number ${all}.`,
      )
  }
  for (const { sender, transfers } of [...unmatched.values()].filter((one) => one !== undefined)) {
    if (sender !== anchors.writer.toLowerCase()) continue
    for (const { transaction, value } of transfers.filter(({ to }) => addresses.includes(to))) {
      findings.differ(
        'payments',
        publisher,
        `The service sent you ${formatAmount(value)} in ${transaction}, and lists no such sale. That is in order only if it is being confirmed, or if another publisher shares your address.`,
      )
    }
  }
}
