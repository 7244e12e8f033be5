import { PosternError } from '@postern/capabilities/errors'
import { purchaseNonce } from '@postern/capabilities/ids'
import { formatAmount } from '@postern/capabilities/money'
import type { Hex } from '@postern/capabilities/scalars'
import type { Purchase } from '../journal.ts'
import type { Session } from '../session.ts'

interface Payer {
  session: Session
  entry: { resource: Hex }
  keys: { salt(attempt: number): Hex }
  commitment(): Promise<string>
}

/** `paid` has the error for a service that denies it. `spent`: cancelled, or used up at no cost. */
type Verdict = { state: 'unknown' | 'unused' | 'spent' } | { state: 'paid'; denied: PosternError }

/** What the chain says of an authorization that was signed for this purchase. With no RPC, that is unknown. */
export async function askChain(
  { session, entry, keys, commitment }: Payer,
  { payer, attempt }: Pick<Purchase, 'payer' | 'attempt'>,
): Promise<Verdict> {
  if (!session.rpcUrl || !payer || attempt === undefined) return { state: 'unknown' }
  const { resource } = entry
  const salt = keys.salt(attempt)
  const nonce = purchaseNonce({
    service: session.info.did,
    resource,
    commitment: BigInt(await commitment()),
    salt,
  })
  const fate = await (await import('../registry/transfers.ts')).fateOf(session, { from: payer, nonce })
  if (fate.state !== 'used') return { state: fate.state === 'unused' ? 'unused' : 'spent' }
  const { transaction, from, to, value } = fate
  // Only the payer can sign this nonce. The price and the address are no test: the service can show others by now.
  if (value === 0n || to === from) return { state: 'spent' }
  const message = `The chain shows that you paid ${formatAmount(value)} to ${to} for this, in ${transaction}, and the service does not count it. No other payment is signed. Show that transaction to the operator and the publisher.`
  return { state: 'paid', denied: new PosternError('ChainMismatch', message, { resource, transaction }) }
}

/** Throws if the service's word that nothing was paid is contradicted by the chain. */
export async function requireUnpaid(...asked: Parameters<typeof askChain>) {
  const verdict = await askChain(...asked)
  if (verdict.state === 'paid') throw verdict.denied
  return verdict.state
}
