import type { Sale } from '@postern/capabilities/abilities/authority'
import type { Hex } from '@postern/capabilities/scalars'
import { actingFor } from './delegation/subjects.ts'
import type { Session } from './session.ts'
import { invokeAsPublisher } from './transport/invoke.ts'
import { type Paged, type Paging, paged } from './transport/paged.ts'
import { read } from './transport/read.ts'
import { walletOf, walletSigner } from './wallet.ts'

export const getAccount = async (session: Session) => read(session, 'publisher', { did: actingFor(session) })

export async function configure(
  session: Session,
  { payTo, x402 }: { payTo?: Hex; x402?: boolean },
): Promise<void> {
  await invokeAsPublisher(session, 'account/configure', { payTo, x402 })
}

export const sales = (session: Session, { cursor, limit }: Paging = {}): Paged<Sale> =>
  paged(cursor, async (cursor) => {
    const page = await invokeAsPublisher(session, 'account/sales', { cursor, limit })
    return { items: page.sales, cursor: page.cursor }
  })

/** Has sales paid to the publisher's own wallet if no address is set, and then gives it. An agent never does. */
export async function setDefaultPayTo(session: Session): Promise<Hex | undefined> {
  const { wallet, keyring, signer } = session
  if (actingFor(session) !== signer.did() || !(wallet || keyring) || (await getAccount(session)).payTo)
    return undefined
  const { address: payTo } = await walletSigner(wallet ?? (await walletOf(keyring?.seed as string)))
  await configure(session, { payTo })
  return payTo
}
