import type { Sale } from '@postern/capabilities/abilities/authority'
import type { Hex } from '@postern/capabilities/scalars'
import { actingFor } from './delegation/subjects.ts'
import type { Session } from './session.ts'
import { invokeAsPublisher } from './transport/invoke.ts'
import { type Paged, type Paging, paged } from './transport/paged.ts'
import { read } from './transport/read.ts'

export async function getAccount(session: Session) {
  const { signedPayout: _, ...account } = await read(session, 'publisher', { did: actingFor(session) })
  return account
}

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
