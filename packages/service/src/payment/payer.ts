// A wallet pays for a record by x402 or by `consume/register`, never by both.
import type { Authorization } from '@postern/capabilities/abilities/consume'
import { PosternError } from '@postern/capabilities/errors'
import type { Hex } from '@postern/capabilities/scalars'
import { transferTypedData } from '@postern/capabilities/token'
import { hashTypedData } from 'viem/utils'
import { isSignedBy } from '../access/signature.ts'
import { common, isLiveFor, isX402, type Pending, type Purchase } from '../adapters/dynamodb/purchases.ts'
import type { Context } from '../context.ts'
import { advance, type PaymentContext } from './advance.ts'

type Needs = PaymentContext & Pick<Context, 'payers' | 'conditions' | 'options'>

/** Whether the payer signed. Unlike a simulation, this asks for no funds. */
export function isSigned(context: Pick<Needs, 'conditions' | 'options'>, authorization: Authorization) {
  const { id, token } = context.options.chain
  const hash = hashTypedData(transferTypedData(id, token, authorization))
  return isSignedBy(context, authorization.from, hash, authorization.signature)
}

/** The purchase by which a wallet has paid for a record, or else is paying for it, in either way. */
export async function purchaseBy(
  { payers, purchases }: Pick<Needs, 'payers' | 'purchases'>,
  wallet: Hex,
  resource: Hex,
): Promise<Purchase | undefined> {
  const found = await purchases.findMany(await payers.entriesFor(wallet, resource))
  const live = found.filter((purchase) => isLiveFor(wallet, purchase))
  return live.find((purchase) => 'payment' in purchase) ?? live[0]
}

/** Enters an intent under its payer, so that the wallet's listing and the other way of paying find it. */
export async function enterPayer({ payers }: Pick<Needs, 'payers'>, intent: Pending): Promise<void> {
  await Promise.all([
    payers.add(intent.authorization.from, intent),
    isX402(intent) ? payers.noteX402Buyer(intent.resource) : payers.reserveNonce(intent.authorization),
  ])
}

/**
 * Whether an intent that is entered may be recorded: no purchase by the other way stands, and none that is being
 * prepared can be recorded any more. Of two rivals, at least the later sees the other's entry. It then finds the
 * purchase, or writes a closed one in its place, which makes the rival's own write fail and look again.
 */
export async function excludeOtherWay(context: Needs, intent: Pending): Promise<boolean> {
  const { payers, purchases } = context
  const { resource, authorization } = intent
  const wallet = authorization.from
  const byWallet = { resource, commitment: wallet }
  const rivals = isX402(intent)
    ? (await payers.entriesFor(wallet, resource)).filter((entry) => !isX402(entry))
    : (await payers.has(wallet, byWallet))
      ? [byWallet]
      : []
  for (const { commitment } of rivals) {
    const rival = await purchases.find(resource, commitment)
    if (isLiveFor(wallet, rival)) {
      if (!isX402(intent)) await refuseIfBought(context, intent)
      return false
    }
    if (rival && rival.state !== 'closed') continue
    const closed = rival ?? { ...common(intent), commitment, spent: [], state: 'closed' as const }
    if (!(await purchases.replace(rival, closed))) return false
  }
  return true
}

/** Tells a wallet, and nobody else, that it has bought the record through x402 or is doing so. */
export async function refuseIfBought(context: Needs, { resource, authorization }: Pending): Promise<void> {
  const found = await context.purchases.find(resource, authorization.from)
  if (!found || !(await isSigned(context, authorization))) return
  const { purchase } = await advance(context, found)
  if (purchase.state === 'closed') return
  if (purchase.state === 'pending') {
    throw new PosternError(
      'PurchaseInProgress',
      'This wallet is paying for the record through x402, so this payment was not sent. Buy again shortly.',
      { validBefore: purchase.validBefore },
    )
  }
  throw new PosternError(
    'AlreadyPaid',
    'This wallet has bought the record through x402, so this payment was not sent. Fetch with its sign-in, or pay from another wallet to read unseen.',
    { transaction: purchase.payment.transaction },
  )
}
