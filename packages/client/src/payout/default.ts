import type { Hex } from '@postern/capabilities/scalars'
import { configure } from '../account.ts'
import { actingFor } from '../delegation/subjects.ts'
import { isFirstRelease, type Session } from '../session.ts'
import { read } from '../transport/read.ts'
import { walletOf, walletSigner } from '../wallet.ts'
import { verifyPayout } from './verify.ts'

export interface PayoutNews {
  /** The payout address, if this call set it. */
  payToSet?: Hex
  /** An address that the service shows, and that is neither signed nor the caller's wallet. Sign it if it is right. */
  payToUnsigned?: Hex
}

/** The wallet that was given to `connect`, and then the seed's. */
export async function ownAddresses({ wallet, keyring }: Session): Promise<Hex[]> {
  const wallets = [wallet, keyring && (await walletOf(keyring.seed))].filter((one) => one !== undefined)
  return Promise.all(wallets.map(async (one) => (await walletSigner(one)).address))
}

/**
 * Has sales paid to the publisher's own wallet if no address is set, and signs one that was set before signatures
 * were kept. Only the service says what that is, so none but the publisher's own wallet is signed unasked. An agent
 * does neither.
 */
export async function ensurePayout(session: Session): Promise<PayoutNews> {
  const { signer, info } = session
  const did = signer.did()
  if (actingFor(session) !== did) return {}
  const { payTo, signedPayout } = await read(session, 'publisher', { did })
  // A service of the first release keeps no signature.
  if (payTo && isFirstRelease(session)) return {}
  if (payTo && signedPayout && (await verifyPayout(info, did, signedPayout))?.payTo === payTo) return {}

  const own = await ownAddresses(session)
  const address = payTo ? own.find((one) => one.toLowerCase() === payTo) : own[0]
  if (!address) return payTo ? { payToUnsigned: payTo } : {}
  await configure(session, { payTo: address })
  return payTo ? {} : { payToSet: address }
}
