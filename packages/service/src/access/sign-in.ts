import { PosternError } from '@postern/capabilities/errors'
import { limits } from '@postern/capabilities/limits'
import type { DID, Hex } from '@postern/capabilities/scalars'
import { parseSiweMessage } from 'viem/siwe'
import { encodeFunctionData, hashMessage, parseAbi, recoverAddress } from 'viem/utils'
import { nowSeconds, roughly } from '../base/clock.ts'
import type { Context } from '../context.ts'

const ERC1271 = parseAbi(['function isValidSignature(bytes32, bytes) view returns (bytes4)'])
/** The whole word is compared: a contract that echoes its input also begins with these four bytes. */
const ERC1271_YES = '0x1626ba7e'.padEnd(66, '0')

const refuse = (cause: string) =>
  new PosternError('InvalidSignIn', `The sign-in ${cause}. Have the wallet sign a new one.`)

/** The wallet that a Sign-In with Ethereum message shows to stand behind `holder`, at this service, now. */
export async function signedInWallet(
  { identity, options, conditions }: Pick<Context, 'identity' | 'options' | 'conditions'>,
  { message, signature }: { message: string; signature: Hex },
  { holder, host }: { holder: DID; host: string | undefined },
): Promise<Hex> {
  const { address, domain, uri, resources, chainId, version, expirationTime, notBefore } =
    parseSiweMessage(message)
  if (!address || !domain || version !== '1') throw refuse('is not a Sign-In with Ethereum message')
  const [, webHost = ''] = /^did:web:([^:]+)/.exec(identity.did) ?? []
  if (domain !== host && domain !== decodeURIComponent(webHost)) throw refuse('names another domain')
  if (!resources?.some((resource) => identity.is(resource)))
    throw refuse(`does not list ${identity.did} as a resource`)
  if (uri !== holder) throw refuse("does not have the holder's DID as its URI")
  if (chainId !== options.chain.id) throw refuse(`is not for chain ${options.chain.id}`)

  // A date that cannot be read is NaN, which fails each of these.
  const secondsTo = (date: Date | undefined) => Number(date) / 1000 - nowSeconds()
  if (!(secondsTo(expirationTime) > 0)) throw refuse('has expired, or has no expiration time')
  if (!(secondsTo(expirationTime) <= limits.signInSeconds + limits.clockSkewSeconds))
    throw refuse(`lasts longer than the limit of ${roughly(limits.signInSeconds)}`)
  if (notBefore && !(secondsTo(notBefore) <= limits.clockSkewSeconds)) throw refuse('is not valid yet')

  const wallet = address.toLowerCase() as Hex
  const hash = hashMessage(message)
  const signer = await recoverAddress({ hash, signature }).catch(() => undefined)
  if (signer?.toLowerCase() === wallet) return wallet
  if (
    (await conditions.call(wallet, encodeFunctionData({ abi: ERC1271, args: [hash, signature] }))) ===
    ERC1271_YES
  )
    return wallet
  throw refuse(`is not signed by ${wallet}`)
}
