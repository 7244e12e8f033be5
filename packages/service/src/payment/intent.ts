import type { ArgumentsOf } from '@postern/capabilities/abilities'
import { isPosternError, PosternError } from '@postern/capabilities/errors'
import { TREE_DEPTH } from '@postern/capabilities/tree'
import { isUsed } from '../adapters/chain/token.ts'
import { traceUse } from '../adapters/chain/uses.ts'
import {
  type Closed,
  common,
  isX402,
  nonceId,
  type Pending,
  type Purchase,
} from '../adapters/dynamodb/purchases.ts'
import { checkServable } from '../content/servable.ts'
import type { Context } from '../context.ts'
import { countIntent, orUncount } from '../rate/intents.ts'
import type { PaymentContext } from './advance.ts'
import { goodsOf, isPass } from './goods.ts'
import { enterPayer, excludeOtherWay, refuseIfBought } from './payer.ts'
import { checkPossession } from './possession.ts'
import { recordAndSend } from './relay.ts'
import { simulate } from './simulate.ts'
import { checkTerms, checkValidity, payBefore } from './terms.ts'

type Needs = PaymentContext &
  Pick<
    Context,
    'records' | 'passes' | 'payers' | 'blobs' | 'stores' | 'secret' | 'options' | 'conditions' | 'limiter'
  >
type Offer = Omit<ArgumentsOf<'consume/register'>, 'salt'>

/** Sales stop short of a full tree, so that purchases under way still find a place in it. */
const MAX_GROUP = 2 ** TREE_DEPTH - 4096

export const authorizationSpent = (): PosternError =>
  new PosternError(
    'AuthorizationSpent',
    'This nonce was cancelled or spent on another transfer, so it bought nothing. Buy again with a new salt.',
  )

async function checkOffer(context: Needs, offer: Offer) {
  const goods = await goodsOf(context, offer.resource)
  checkTerms(context, goods, await context.accounts.payTo(goods.owner), offer.authorization)
  // A purchase through x402 has no identity, and joins no group.
  if (!isX402(offer)) await checkPossession(goods, offer)
  return goods
}

/** Checks an offer and records it as a new intent. Gives nothing if a rival wrote the purchase first. */
export async function beginPurchase(
  context: Needs,
  previous: Closed | undefined,
  offer: Offer,
): Promise<Purchase | undefined> {
  const { resource, commitment, authorization } = offer
  const goods = await checkOffer(context, offer)
  const { owner, schema, name } = goods
  const [chain, relayer] = await Promise.all([context.chain(), context.relayer()])
  const [head, groupSize] = await Promise.all([
    chain.head(),
    isX402(offer) ? 0 : context.groups.size(resource),
  ])
  if (groupSize >= MAX_GROUP)
    throw new PosternError(
      'NotForSale',
      'The group of its buyers is full. Ask the publisher to list it under a new name.',
    )

  const intent: Pending = {
    state: 'pending',
    resource,
    commitment,
    payer: authorization.from,
    revision: 0,
    record: { owner, schema, name, ...(isPass(goods) && { pass: true }) },
    since: Date.now(),
    groupSize,
    spent: previous?.spent ?? [],
    authorization,
    terms: [
      { to: authorization.to, value: authorization.value, validBefore: Number(authorization.validBefore) },
    ],
    validBefore: Number(authorization.validBefore),
    payBefore: payBefore(context, goods),
    unusedAt: chain.confirmedAt(head),
  }

  // This comes before validity and signature, so that a client can ask about a nonce without signing for it.
  const known = intent.spent.find(({ id }) => id === nonceId(authorization))
  if (known || (await isUsed(chain, authorization, intent.unusedAt))) {
    // A random nonce does not say what it paid for.
    if (isX402(offer)) throw authorizationSpent()
    // Anyone may send an authorization, so it can have been paid before the service heard of it.
    const use = known ?? (await traceUse(chain, authorization, intent.unusedAt))
    if (!use) {
      throw new PosternError(
        'AuthorizationUntraceable',
        "This nonce is used, and the service's RPC cannot show how. If it paid, ask the operator for an archive RPC; if you cancelled it, buy with a new salt or another wallet.",
      )
    }
    const { payment } = use
    if (payment?.to !== authorization.to || payment.value !== authorization.value) throw authorizationSpent()
    await enterPayer(context, intent)
    return context.purchases.replace(previous, { ...common(intent), state: 'settled', payment })
  }

  checkValidity(authorization, head.time)
  // A wallet that has bought this very record through x402 needs neither money nor gas for it.
  const unlessBought = async (error: unknown): Promise<never> => {
    if (isPosternError(error, 'InsufficientFunds', 'NotSponsored', 'RelayerOutOfGas') && !isX402(offer))
      await refuseIfBought(context, intent)
    throw error
  }
  const transfer = await simulate(chain, relayer.address, authorization, head).catch(unlessBought)
  if (!transfer && isX402(offer)) throw authorizationSpent()
  if (transfer && !isPass(goods)) await checkServable(context, goods)
  if (transfer) intent.counted = await countIntent(context, authorization.from)
  // This comes first, so that an offer which is not sponsored enters no payer and no nonce.
  const transaction =
    transfer && !offer.selfPay
      ? await orUncount(context, intent.counted, relayer.sponsor(transfer, head)).catch(unlessBought)
      : undefined
  let mayRecord = false
  try {
    await enterPayer(context, intent)
    mayRecord = !transfer || (await excludeOtherWay(context, intent))
  } finally {
    if (transaction && !mayRecord) await relayer.release(transaction)
  }
  if (!mayRecord) return undefined
  if (offer.selfPay) return context.purchases.replace(previous, intent)
  // The nonce is used in a block that is not confirmed. Should that block be undone, the service sends.
  if (!transaction)
    return context.purchases.replace(previous, { ...intent, relay: { leasedAt: 0, sends: 0 } })
  return recordAndSend(context, previous, intent, transaction)
}

/**
 * Adds another authorization under the same nonce to a pending purchase: one that lasts longer, follows a new
 * price, or is now to be sponsored. The earlier ones still count, and the token takes one at most.
 */
export async function amendPurchase(
  context: Needs,
  purchase: Pending,
  offer: Offer,
): Promise<Purchase | undefined> {
  const { authorization } = offer
  const { to, value } = authorization
  const same = purchase.terms.find((terms) => terms.to === to && terms.value === value)
  const validBefore = Math.max(same?.validBefore ?? 0, Number(authorization.validBefore))
  const goods = await checkOffer(context, offer)
  const [chain, relayer] = await Promise.all([context.chain(), context.relayer()])
  const head = await chain.head()
  checkValidity(authorization, head.time)
  const transfer = await simulate(chain, relayer.address, authorization, head)
  if (transfer && !isPass(goods)) await checkServable(context, goods)

  const amended = {
    ...purchase,
    // Once the nonce is used the token checks no signature, and an unchecked one must not replace a good one.
    authorization: transfer ? authorization : purchase.authorization,
    terms: [...purchase.terms.filter((terms) => terms !== same), { to, value, validBefore }],
    validBefore: Math.max(purchase.validBefore, validBefore),
    // Otherwise renewing would keep any number of intents open.
    counted: transfer ? await countIntent(context, authorization.from, purchase.counted) : purchase.counted,
    payBefore: payBefore(context, goods),
  }
  if (!transfer || offer.selfPay || purchase.relay) return context.purchases.replace(purchase, amended)
  const newlyCounted = amended.counted === purchase.counted ? undefined : amended.counted
  return recordAndSend(
    context,
    purchase,
    amended,
    await orUncount(context, newlyCounted, relayer.sponsor(transfer, head)),
  )
}
