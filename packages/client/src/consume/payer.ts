import type { Purchase } from '../journal.ts'
import { keyringIn, type Session } from '../session.ts'
import { type Wallet, walletOf, walletSigner } from '../wallet.ts'

/** The wallet that a call would pay from. */
export const payerOf = async (session: Session, { payer }: { payer?: Wallet | undefined }): Promise<Wallet> =>
  payer ?? session.wallet ?? walletOf(keyringIn(session).seed)

/** That wallet, if it is the one that bought the record through x402. Any other can still buy it unseen. */
export async function x402PayerOf(
  session: Session,
  { x402 }: Purchase,
  options: { payer?: Wallet | undefined },
): Promise<Wallet | undefined> {
  if (!x402) return undefined
  const payer = await payerOf(session, options)
  return (await walletSigner(payer)).address.toLowerCase() === x402.wallet.toLowerCase() ? payer : undefined
}
