import type { Listing } from '@postern/capabilities/answers'
import type { PosternError } from '@postern/capabilities/errors'
import type { Hex } from '@postern/capabilities/scalars'
import { encodePaymentRequiredHeader } from '@x402/core/http'
import type { PaymentRequired, PaymentRequirements } from '@x402/core/types'
import { getAddress } from 'viem/utils'
import { nowSeconds } from '../../base/clock.ts'
import type { Context } from '../../context.ts'
import { payBefore } from '../../payment/terms.ts'
import { type HttpResponse, json } from '../message.ts'
import { networkNameOf, networkOf, PAYMENT_ID } from './headers.ts'
import { challengeFor, SIGN_IN } from './sign-in.ts'

type Needs = Pick<Context, 'conditions' | 'options'>

/** What a client is asked to sign, for which URL. An amount of 0 asks only for a sign-in. */
export interface Offer {
  url: string
  description: string
  mimeType: string
  payTo: Hex
  requirements: PaymentRequirements
}

/** Enough for a wrong clock. No more, since a sign-in that is never sent can be spent until it ends. */
const VALID_SECONDS = 300

const PRIVACY =
  "Paying this way shows the operator which wallet fetches. Postern's own client hides that: see /llms.txt."

export function offerOf(
  context: Needs,
  record: Listing,
  { url, mimeType, payTo, forSale }: Pick<Offer, 'url' | 'mimeType' | 'payTo'> & { forSale: boolean },
): Offer {
  const { chain } = context.options
  const { address, name, version } = chain.token
  const left = ((forSale ? payBefore(context, record) : undefined) ?? Number.POSITIVE_INFINITY) - nowSeconds()
  const terms = forSale
    ? 'A wallet pays once for the record, and later authorizations only sign it in.'
    : 'It is not for sale. A wallet that has bought it signs in with an authorization of nothing.'
  return {
    url,
    description: `Record ${JSON.stringify(record.name)} of ${JSON.stringify(record.schema)}. ${terms} ${PRIVACY}`,
    mimeType,
    payTo,
    requirements: {
      scheme: 'exact',
      network: networkOf(chain.id),
      amount: forSale ? record.price : '0',
      asset: getAddress(address),
      payTo: getAddress(payTo),
      maxTimeoutSeconds: Math.min(VALID_SECONDS, left),
      extra: { name, version },
    },
  }
}

const objectSchema = (properties: object, required: string[]) => ({ type: 'object', properties, required })

/** The Bazaar's account of how the URL is called. */
export const BAZAAR = {
  bazaar: {
    info: { input: { type: 'http', method: 'GET' } },
    schema: objectSchema(
      { input: objectSchema({ type: { const: 'http' }, method: { enum: ['GET'] } }, ['type', 'method']) },
      ['input'],
    ),
  },
}

const ID_EXTENSION = {
  info: { required: false },
  schema: objectSchema(
    { required: { type: 'boolean' }, id: { type: 'string', pattern: '^[a-zA-Z0-9_-]{16,128}$' } },
    ['required'],
  ),
}

/** Version 2 reads the header. Version 1 reads the body, and knows chains only by name. */
export function paymentRequired({ options }: Needs, offer: Offer, cause?: PosternError): HttpResponse {
  const { url, description, mimeType, requirements } = offer
  const error = cause ? `${cause.name}: ${cause.message}` : 'Payment is required.'
  const required: PaymentRequired = {
    x402Version: 2,
    error,
    resource: { url, description, mimeType },
    accepts: [requirements],
    extensions: { ...BAZAAR, [PAYMENT_ID]: ID_EXTENSION, [SIGN_IN]: challengeFor(url, options.chain.id) },
  }
  const network = networkNameOf(options.chain.id)
  const { amount: maxAmountRequired, ...rest } = requirements
  const accepts = [{ ...rest, network, maxAmountRequired, resource: url, description, mimeType }]
  return json(network ? { x402Version: 1, error, accepts } : required, 402, {
    'payment-required': encodePaymentRequiredHeader(required),
  })
}
