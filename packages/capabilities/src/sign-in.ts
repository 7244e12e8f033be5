import { createSiweMessage } from 'viem/siwe'
import type { Hex } from './scalars.ts'

/** A sign-in lists its wallet's purchases only if it names this beside the service. */
export const LIST_PURCHASES = 'urn:postern:purchases'

/**
 * The Sign-In with Ethereum message by which a wallet stands behind a holder key: its URI is the holder's
 * DID, and its first resource is the service's DID.
 */
export const signInMessage = (of: {
  address: Hex
  holder: string
  service: { url: string; did: string; chainId: number }
  expires: Date
  purpose?: typeof LIST_PURCHASES | undefined
  /** The origin of the page that asks, which wallets hold the message's domain against. By default the service's. */
  origin?: string
}): string =>
  createSiweMessage({
    scheme: of.origin?.startsWith('http:') ? 'http' : undefined,
    domain: new URL(of.origin ?? of.service.url).host,
    address: of.address,
    statement: of.purpose
      ? 'Let this key list what my wallet has bought. It moves no funds.'
      : 'Let this key open the records that my wallet qualifies for. It moves no funds.',
    uri: of.holder,
    version: '1',
    chainId: of.service.chainId,
    nonce: crypto.randomUUID().replaceAll('-', ''),
    expirationTime: of.expires,
    resources: [of.service.did, ...(of.purpose ? [of.purpose] : [])],
  })
