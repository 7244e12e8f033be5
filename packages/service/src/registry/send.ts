import { PosternError } from '@postern/capabilities/errors'
import type { Hex } from '@postern/capabilities/scalars'
import type { Block } from '../adapters/chain/chain.ts'
import { isObjection } from '../adapters/chain/rpc.ts'
import type { JobContext } from '../context.ts'
import type { RegistryOptions } from '../options.ts'
import { costOf, gasLimitFor } from '../payment/fees.ts'

/** Anchoring leaves the relayer the gas of about a hundred sales. */
const GAS_FOR_SALES = 15_000_000n

/**
 * Sends a batch through the relayer's queue, unless that could get in the way of a payment or pass the budget.
 * Tells whether it did.
 */
export async function sendAnchors(
  context: Pick<JobContext, 'chain' | 'relayer' | 'log'>,
  { address: to, dailyGasBudget }: RegistryOptions,
  data: Hex,
  head: Block,
): Promise<boolean> {
  const [chain, relayer] = await Promise.all([context.chain(), context.relayer()])
  const { queue } = relayer
  const heldBack = (outcome: string) => {
    context.log({ level: 'info', event: 'job', what: 'anchor', outcome })
    return false
  }
  const unmined = await queue.slots.from(await chain.mined(relayer.address, head.number), 100)
  if (unmined.some((slot) => slot.to)) return heldBack('EarlierBatchPending')

  const gas = await chain.estimate({ from: relayer.address, to, data })
  if (isObjection(gas)) {
    throw new PosternError('ServiceUnavailable', 'The Registry refuses the relayer. Make that its writer.', {
      dependency: 'registry',
    })
  }
  const fees = await relayer.fees(head)
  // Below the cap there is room to outbid this transaction, should it have to give way.
  if (BigInt(fees.maxFeePerGas) * 4n > relayer.options.maxFeePerGas * 3n) return heldBack('GasTooDear')
  const transaction = {
    to,
    data,
    gas: String(gasLimitFor(gas)),
    dataFee: await relayer.dataFee(data),
    ...fees,
  }
  const cost = costOf(transaction)
  if ((await relayer.balance()) < cost + GAS_FOR_SALES * BigInt(fees.maxFeePerGas))
    return heldBack('RelayerOutOfGas')
  if (!(await queue.slots.spend(cost, dailyGasBudget, 'anchors'))) return heldBack('BudgetSpent')
  await queue.send(transaction)
  return true
}
