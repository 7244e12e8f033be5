import type { Authorization } from '@postern/capabilities/abilities/consume'
import { PosternError, quote } from '@postern/capabilities/errors'
import { formatAmount } from '@postern/capabilities/money'
import type { Hex } from '@postern/capabilities/scalars'
import { formsOf } from '@postern/capabilities/signature'
import { transferCall } from '@postern/capabilities/token'
import { encodeFunctionData } from 'viem/utils'
import type { Block, Chain } from '../adapters/chain/chain.ts'
import { isObjection } from '../adapters/chain/rpc.ts'
import { balanceOf } from '../adapters/chain/token.ts'
import { walletFault } from '../adapters/chain/wallets.ts'

/** A call to the token that would move the money now. */
export interface Transfer {
  data: Hex
  gas: bigint
  price: bigint
  validBefore: number
}

/**
 * Lets the token itself judge the signature, a smart wallet's too, and the funds. Gives the call that would
 * move the money, or nothing if the nonce is used already, in a block that may not be confirmed.
 */
export async function simulate(
  chain: Chain,
  sender: Hex,
  authorization: Authorization,
  head: Block,
): Promise<Transfer | undefined> {
  // On a quiet chain the newest block may be older than the authorization.
  const at = BigInt(authorization.validAfter) < head.time ? 'latest' : 'pending'
  let reason = ''
  for (const signature of formsOf(authorization.signature)) {
    const data = encodeFunctionData(transferCall({ ...authorization, signature }))
    const gas = await chain.estimate({ from: sender, to: chain.options.token.address, data }, at)
    if (!isObjection(gas))
      return { data, gas, price: BigInt(authorization.value), validBefore: Number(authorization.validBefore) }
    reason = gas.objection
    if (!/signature/i.test(reason)) break
  }

  if (/used or cancel/i.test(reason)) return undefined
  if (/signature/i.test(reason)) throw await notSigned(chain, authorization)
  if (/not yet valid|expired/i.test(reason)) {
    throw new PosternError(
      'InvalidValidity',
      "By the chain's clock the authorization is not valid now. Sign a new one.",
    )
  }
  const missing = BigInt(authorization.value) - (await balanceOf(chain, authorization.from))
  if (missing > 0n) {
    throw new PosternError(
      'InsufficientFunds',
      `The wallet is ${formatAmount(missing)} short of the price. Send that to ${authorization.from} on chain ${chain.options.id}, and buy again.`,
      { address: authorization.from, missing: String(missing), price: authorization.value },
    )
  }
  const cause = /\b\w+: [\w ]+$/.exec(reason)?.[0] ?? 'no reason given'
  throw new PosternError(
    'TransferRefused',
    `The token refuses the transfer (${quote(cause)}). Try another wallet, or again later.`,
  )
}

export const notSigned = async (chain: Chain, { from, signature }: Authorization): Promise<PosternError> =>
  new PosternError(
    'InvalidPaymentSignature',
    (await walletFault(chain, from, signature)) ??
      `The authorization is not signed by ${from}. Sign it under the token's domain in /.well-known/postern.json.`,
  )
