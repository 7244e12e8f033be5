import { roughly } from '@postern/capabilities/duration'
import { PosternError } from '@postern/capabilities/errors'
import { limits } from '@postern/capabilities/limits'
import type { DID, Hex } from '@postern/capabilities/scalars'
import { LIST_PURCHASES } from '@postern/capabilities/sign-in'
import { parseSiweMessage } from 'viem/siwe'
import { hashMessage } from 'viem/utils'
import { walletFault } from '../adapters/chain/wallets.ts'
import { nowSeconds } from '../base/clock.ts'
import type { Context } from '../context.ts'
import { isSignedBy } from './signature.ts'

const refuse = (cause: string) =>
  new PosternError('InvalidSignIn', `The sign-in ${cause}. Have the wallet sign a new one.`)

/** The wallet that a Sign-In with Ethereum message shows to stand behind `holder`, at this service, now. */
export async function signedInWallet(
  { identity, options, conditions, chain }: Pick<Context, 'identity' | 'options' | 'conditions' | 'chain'>,
  { message, signature }: { message: string; signature: Hex },
  { holder, host, purpose }: { holder: DID; host?: string | undefined; purpose?: string },
): Promise<Hex> {
  const {
    address,
    scheme = 'https',
    domain,
    uri,
    resources,
    chainId,
    version,
    expirationTime,
    notBefore,
  } = parseSiweMessage(message)
  if (!address || !domain || version !== '1') throw refuse('is not a Sign-In with Ethereum message')
  const [, webHost = ''] = /^did:web:([^:]+)/.exec(identity.did) ?? []
  const isListed = options.signInOrigins?.includes(`${scheme}://${domain}`)
  if (domain !== host && domain !== decodeURIComponent(webHost) && !isListed)
    throw refuse("names another domain than the service's, and its operator does not list that origin")
  if (!resources?.some((resource) => identity.is(resource)))
    throw refuse(`does not list ${identity.did} as a resource`)
  if (purpose && !resources.includes(purpose)) throw refuse(`does not list ${purpose} as a resource`)
  // What a wallet signed for one purpose serves no other.
  if (!purpose && resources.includes(LIST_PURCHASES)) throw refuse('is for listing purchases')
  if (uri !== holder) throw refuse("does not have the holder's DID as its URI")
  if (chainId !== options.chain.id) throw refuse(`is not for chain ${options.chain.id}`)

  // A date that cannot be read is NaN, which fails each of these.
  const secondsTo = (date: Date | undefined) => Number(date) / 1000 - nowSeconds()
  if (!(secondsTo(expirationTime) > 0)) throw refuse('has expired, or has no expiration time')
  if (!(secondsTo(expirationTime) <= limits.signInSeconds + limits.clockSkewSeconds))
    throw refuse(`lasts longer than the limit of ${roughly(limits.signInSeconds)}`)
  if (notBefore && !(secondsTo(notBefore) <= limits.clockSkewSeconds)) throw refuse('is not valid yet')

  const wallet = address.toLowerCase() as Hex
  if (await isSignedBy({ conditions }, wallet, hashMessage(message), signature)) return wallet
  const fault = await walletFault(await chain(), wallet, signature)
  throw fault ? new PosternError('InvalidSignIn', fault) : refuse(`is not signed by ${wallet}`)
}
