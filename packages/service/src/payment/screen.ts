// What a payment must show while the service is flooded with ones that come to nothing.
import type { Authorization } from '@postern/capabilities/abilities/consume'
import type { Hex } from '@postern/capabilities/scalars'
import { balanceOf, isUsed } from '../adapters/chain/token.ts'
import type { Context } from '../context.ts'
import { turnedAway } from '../rate/refusals.ts'
import { isSigned, purchaseBy } from './payer.ts'
import { checkValidity } from './terms.ts'

interface Payment {
  resource: Hex
  authorization: Authorization
}

const isFunded = async ({ chain }: Pick<Context, 'chain'>, { from, value }: Authorization) =>
  (await balanceOf(await chain(), from)) >= BigInt(value)

/** Lets an offer through if a funded wallet signed it, or if its money may have moved already. */
export async function screenOffer(context: Context, { resource, authorization }: Payment): Promise<void> {
  const signed = await isSigned(context, authorization)
  if (signed && (await isFunded(context, authorization))) return
  if ((await isUsed(await context.chain(), authorization, 'pending')) !== false) return
  // A wallet that has bought the record through x402 is to be told so.
  if (signed && (await context.purchases.find(resource, authorization.from))) return
  // Clients ask about a nonce with an expired offer before they sign, and must not be kept waiting.
  checkValidity(authorization, 0)
  throw turnedAway(context)
}

/** Lets a signed x402 authorization through if its wallet is funded, has a purchase, or need not pay. */
export async function screenWallet(
  context: Context,
  { resource, authorization }: Payment,
  mustPay: () => Promise<boolean>,
): Promise<void> {
  // Funds first: a wallet that pays meanwhile has its purchase by the time that is looked for.
  if ((await isFunded(context, authorization)) || (await purchaseBy(context, authorization.from, resource)))
    return
  if (await mustPay()) throw turnedAway(context)
}
