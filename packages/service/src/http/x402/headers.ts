import { Authorization } from '@postern/capabilities/abilities/consume'
import { PosternError } from '@postern/capabilities/errors'
import { parse } from '@postern/capabilities/parse'
import type { Hex } from '@postern/capabilities/scalars'
import { encodePaymentResponseHeader } from '@x402/core/http'
import { PaymentPayloadSchema } from '@x402/core/schemas'
import type { Network } from '@x402/core/types'
import { Base64EncodedRegex, safeBase64Decode } from '@x402/core/utils'
import { getAddress } from 'viem/utils'
import * as z from 'zod'
import type { HttpRequest } from '../message.ts'

export const PAYMENT_ID = 'payment-identifier'

const MAX_HEADER_CHARACTERS = 32 * 1024

/** The names that version 1 has for chains with Circle's USDC. */
const NETWORK_NAMES: Record<number, string> = {
  1: 'ethereum',
  137: 'polygon',
  1328: 'sei-testnet',
  1329: 'sei',
  8453: 'base',
  42220: 'celo',
  43113: 'avalanche-fuji',
  43114: 'avalanche',
  80002: 'polygon-amoy',
  84532: 'base-sepolia',
  11155111: 'sepolia',
}

export const networkOf = (chainId: number): Network => `eip155:${chainId}`
export const networkNameOf = (chainId: number): string | undefined => NETWORK_NAMES[chainId]

/** Each of x402's headers is JSON in base64. */
export function decodeHeader(name: string, header: string): unknown {
  try {
    if (header.length <= MAX_HEADER_CHARACTERS && Base64EncodedRegex.test(header))
      return JSON.parse(safeBase64Decode(header))
  } catch {
    // Refused below, with all else that cannot be read.
  }
  throw new PosternError(
    'InvalidArguments',
    `The ${name} header is not JSON in base64, of ${MAX_HEADER_CHARACTERS} characters at most. Use an x402 client to make it.`,
  )
}

const { signature, ...transfer } = Authorization.shape
const Identifier = z.string().regex(/^[\w-]{16,128}$/, 'must be 16 to 128 letters, digits, "-" or "_"')
const Exact = z.object({
  payload: z.object({ authorization: z.object(transfer), signature }),
  extensions: z
    .object({ [PAYMENT_ID]: z.object({ info: z.object({ id: Identifier.optional() }) }).optional() })
    .nullish(),
})

/** The authorization in a request, of either version, with its payment identifier. */
export function paymentIn(
  { headers }: HttpRequest,
  chainId: number,
): { authorization: Authorization; id: string | undefined } | undefined {
  const name = headers['payment-signature'] === undefined ? 'X-PAYMENT' : 'PAYMENT-SIGNATURE'
  const header = headers[name.toLowerCase()]
  if (header === undefined) return undefined
  const decoded = decodeHeader(name, header)
  const envelope = parse(PaymentPayloadSchema, decoded, `the ${name} header`)
  const { scheme, network } = envelope.x402Version === 1 ? envelope : envelope.accepted
  if (scheme !== 'exact' || (network !== networkOf(chainId) && network !== networkNameOf(chainId))) {
    throw new PosternError(
      'InvalidPaymentSignature',
      `The payment is for another scheme or network. Sign an "exact" one on ${networkOf(chainId)}.`,
    )
  }
  const { payload, extensions } = parse(Exact, decoded, `the ${name} header`)
  return {
    authorization: { ...payload.authorization, signature: payload.signature },
    id: extensions?.[PAYMENT_ID]?.info.id,
  }
}

/** The value of PAYMENT-RESPONSE. `amount` is what this request's authorization paid: 0 for a sign-in. */
export function receiptOf(
  { headers }: HttpRequest,
  chainId: number,
  { wallet, transaction = '', amount }: { wallet: Hex; transaction?: string | undefined; amount: string },
): string {
  const isFirstVersion = headers['x-payment'] !== undefined && headers['payment-signature'] === undefined
  const network = ((isFirstVersion && networkNameOf(chainId)) || networkOf(chainId)) as Network
  return encodePaymentResponseHeader({
    success: true,
    transaction,
    network,
    payer: getAddress(wallet),
    amount,
  })
}
