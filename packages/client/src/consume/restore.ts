import { withoutUndefined } from '@postern/capabilities/capability'
import { resourceId } from '@postern/capabilities/ids'
import { LIST_PURCHASES } from '@postern/capabilities/sign-in'
import { asShown, isOwned, originOf, type Purchase } from '../journal.ts'
import { throwaway } from '../keys.ts'
import { type Abortable, during, keyringIn, type Session } from '../session.ts'
import { invoke } from '../transport/invoke.ts'
import { type Wallet, walletSigner } from '../wallet.ts'
import { signInOf } from './credentials.ts'
import { payerOf } from './payer.ts'

export interface RestoreOptions extends Abortable {
  /** By default the wallet given to `connect`, or else the seed's. */
  payer?: Wallet
}

export interface Restored {
  purchases: Purchase[]
  /** False while the service is still listing the purchases from before it was upgraded. */
  complete: boolean
}

/** Fills the journal from the service's list of what a wallet paid for. It shows the wallet, and no holder key. */
export async function restore(base: Session, options: RestoreOptions = {}): Promise<Restored> {
  const session = during(base, options)
  const keyring = keyringIn(session)
  const payer = await payerOf(session, options)
  const [{ address: wallet }, issuer] = await Promise.all([walletSigner(payer), throwaway()])
  const signIn = signInOf(session, payer, issuer.did(), LIST_PURCHASES)
  const { Identity } = await import('@semaphore-protocol/identity')

  const found = new Map<string, Purchase>()
  let complete = true
  let cursor: string | undefined
  do {
    const page = await invoke(session, { issuer }, 'consume/purchases', { signIn: await signIn(), cursor })
    for (const { resource, owner, schema, name, pass, commitment, index, ...payment } of page.purchases) {
      if (pass || resourceId({ owner, schema, name }) !== resource) continue
      // A wallet may have paid for other seeds too.
      const { identity } = await keyring.purchase(session.info.did, resource)
      if (commitment && commitment !== String(new Identity(identity).commitment)) continue

      const { price, transaction, time } = payment
      const stored = await session.journal.get(resource)
      const known: Purchase = stored ?? { resource, owner, schema, name, state: 'unpaid', time }
      const purchase: Purchase = commitment
        ? {
            ...known,
            state: isOwned(known) ? known.state : 'paid',
            origin: originOf(known),
            price,
            transaction,
            index,
          }
        : { ...known, x402: { wallet, price, transaction } }
      await session.journal.set(withoutUndefined(purchase))
      found.set(resource, asShown(purchase))
    }
    complete &&= page.complete
    cursor = page.cursor
  } while (cursor)
  return { purchases: [...found.values()].sort((a, b) => b.time - a.time), complete }
}
