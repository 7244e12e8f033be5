import { PosternError } from '@postern/capabilities/errors'
import type { DID, Hex } from '@postern/capabilities/scalars'
import { isOwned } from '../journal.ts'
import { loadProver } from '../prover.ts'
import { during, type Session } from '../session.ts'
import { invoke } from '../transport/invoke.ts'
import { read } from '../transport/read.ts'
import { askService, type Buyer, buyerOf, recall, remember, rememberReport } from './buyer.ts'
import { anonymityOf, type ClaimOptions } from './claim-options.ts'
import { entryOf, type RecordRef } from './entry.ts'
import { findMember, pathTo } from './group.ts'

export interface Claim {
  resource: Hex
  /** The key that the purchase now belongs to. */
  holder: DID
  nullifier: string
  /** How many buyers the claim could have come from. */
  groupSize: number
}

export async function claim(base: Session, ref: RecordRef, options: ClaimOptions = {}): Promise<Claim> {
  const session = during(base, options)
  return claimAs(await buyerOf(session, await entryOf(session, ref)), options)
}

/** Proves that the holder key belongs to one of the record's buyers. Repeating it does no harm. */
export async function claimAs(buyer: Buyer, options: ClaimOptions): Promise<Claim> {
  const { session, entry, keys } = buyer
  const { resource } = entry
  const ticket = await ticketOf(buyer)
  if (ticket)
    return { resource, holder: keys.holder.did(), nullifier: ticket.nullifier, groupSize: ticket.groupSize }
  const { size, path } = await membership(buyer, options)

  options.onProgress?.({ phase: 'proving' })
  const holder = keys.holder.did()
  const prove = await loadProver(session.provingKeys)
  const proof = await prove(keys.identity, path, { holder, scope: resource })
  options.onProgress?.({ phase: 'claiming' })
  const nb = { resource, size, proof }
  const { nullifier } = await invoke(session, { issuer: keys.holder }, 'consume/claim', nb)
  await remember(buyer, { state: 'claimed' })
  return { resource, holder, nullifier, groupSize: size }
}

/** The buyer's path to the group's root: the newest that the service shows, or with `verify` that the chain does. */
export async function membership(buyer: Buyer, options: ClaimOptions) {
  const minAnonymity = anonymityOf(options)
  const found = (await locate(buyer)) ?? (await locateOnceSettled(buyer))
  await remember(buyer, { state: 'paid', index: found.place.index })
  const { group, place } = options.verify ? await locateAnchored(buyer, found.place.index, options) : found
  if (group.size < minAnonymity) {
    throw new PosternError(
      'GroupTooSmall',
      `The record has ${group.size} of the ${minAnonymity} buyers that the claim is to hide among. The purchase is safe; claim it later, at no cost.`,
      { groupSize: group.size, minAnonymity },
    )
  }
  return { size: group.size, path: pathTo(place, group) }
}

async function locateAnchored({ session, entry, commitment }: Buyer, index: number, options: ClaimOptions) {
  const { anchoredGroup, groupMismatch } = await import('../registry/anchored.ts')
  const group = await anchoredGroup(session, entry.resource, index, options)
  const place = await findMember(session, entry.resource, group, await commitment(), index)
  if (!place) throw groupMismatch()
  return { group, place }
}

/** The ticket that opened the record, here or elsewhere. It made the claim, so none is left to make. */
async function ticketOf(buyer: Buyer) {
  const { session, entry } = buyer
  if (entry.passes && (await recall(buyer)).state === 'unpaid')
    await new (await import('../passes/redeem.ts')).Tickets(session, entry, { ticket: false }).search()
  return (await recall(buyer)).ticket
}

async function locate(buyer: Buyer) {
  const { session, entry } = buyer
  const group = await read(session, 'group', { id: entry.resource })
  const { index } = await recall(buyer)
  const place = await findMember(session, entry.resource, group, await buyer.commitment(), index)
  return place && { group, place }
}

/** The money may have moved without the buyer having joined yet. Asking finishes that. */
async function locateOnceSettled(buyer: Buyer) {
  const report = await askService(buyer)
  if (report.status === 'unpaid') {
    const message = isOwned(await recall(buyer))
      ? 'The service has forgotten this purchase. Restore your seed in a new home folder or journal, and buy again without a ticket: the first payment is then found.'
      : 'This seed has not bought the record. Purchase it first.'
    throw new PosternError('NotPurchased', message)
  }
  await rememberReport(buyer, report)
  const found = report.status === 'paid' && (await locate(buyer))
  if (found) return found
  throw new PosternError('PurchasePending', 'The payment is not confirmed yet. Claim again shortly.')
}
