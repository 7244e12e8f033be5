import type { Denial } from '@postern/capabilities/abilities/consume'
import { opensWithoutPaying } from '@postern/capabilities/access'
import { PosternError } from '@postern/capabilities/errors'
import { type Download, downloadOf } from '../content/download.ts'
import type { Purchase } from '../journal.ts'
import { type Abortable, during, type Session } from '../session.ts'
import { invoke } from '../transport/invoke.ts'
import type { Wallet } from '../wallet.ts'
import { type Buyer, buyerOf, recall, rediscover, remember } from './buyer.ts'
import { entryOf, isPublic, type RecordRef, type Selection, type Target, targetOf } from './entry.ts'
import { firstOpen, guessedWays, holderWays, namedWays, strangerWays, type Way } from './ways.ts'

export interface FetchOptions extends Selection, Abortable {
  /** Signs in for conditions on what a wallet holds. That shows the wallet to the operator. */
  wallet?: Wallet
}

/** Asks for content by one way. */
export async function open(session: Session, target: Target, way: Way): Promise<Download> {
  const { field, kind } = target
  const { resource } = target.entry
  const opener =
    kind === 'encrypted'
      ? await (await import('../content/sealed.ts')).createOpener({ resource, field })
      : undefined
  const ask = async (version: number | undefined) =>
    invoke(session, way, 'content/fetch', {
      resource,
      field,
      version,
      signIn: await way.signIn?.(),
      recipient: opener?.recipient,
    })
  const ticket = await ask(target.version)
  return downloadOf(session, {
    resource,
    field,
    ticket,
    renew: () => ask(ticket.version),
    decrypt: opener && ((ciphertext) => opener.decrypt(ticket.key ?? '', ciphertext)),
  })
}

/**
 * Whether the holder key may be shown. One that appears between a payment and its claim would be tied to
 * that payment by time. A purchase made somewhere else may well be claimed, and only trying can tell.
 */
export const mayBeClaimed = ({ state, attempt }: Purchase): boolean =>
  state === 'claimed' || (state === 'paid' && attempt === undefined)

export async function openAsHolder(buyer: Buyer, target: Target, wallet: Wallet | undefined) {
  const { session, entry, keys } = buyer
  const ways = holderWays(session, entry, keys.holder, wallet)
  const result = await firstOpen(ways, (way) => open(session, target, way))
  // Where the record opens in other ways too, a fetch is no sign of a claim.
  const showsClaim = result.opened && !opensWithoutPaying(entry.access, BigInt(entry.price))
  if (showsClaim && (await recall(buyer)).state !== 'claimed') await remember(buyer, { state: 'claimed' })
  return result
}

function unclaimed({ state }: Purchase): PosternError {
  if (state === 'pending') {
    return new PosternError(
      'PurchasePending',
      'The payment is not confirmed yet. Buy again to go on, at no further cost.',
    )
  }
  const denial: Denial = {
    unmet: [{ type: 'paid', needs: 'a claim of the purchase' }],
    paymentWouldOpen: false,
  }
  return new PosternError(
    'AccessDenied',
    'The record is paid for, but not claimed. Claim it, at no cost.',
    denial,
  )
}

/** Opens content by whatever right the caller has. It neither pays nor claims. */
export async function fetchContent(
  base: Session,
  ref: RecordRef,
  options: FetchOptions = {},
): Promise<Download> {
  const session = during(base, options)
  const { wallet } = options
  const entry = await entryOf(session, ref)
  const target = await targetOf(session, entry, options)
  const by = (ways: Way[]) => firstOpen(ways, (way) => open(session, target, way))
  const buyer = session.keyring && !isPublic(target) ? await buyerOf(session, entry) : undefined

  const claimed = buyer && (await recall(buyer)).state === 'claimed'
  let held = claimed ? await openAsHolder(buyer, target, wallet) : {}
  if (held.opened) return held.opened
  const named = isPublic(target) ? {} : await by(namedWays(session, entry, wallet))
  if (named.opened) return named.opened
  const [bare, signedIn] = (await strangerWays(session, entry, wallet)) as [Way, Way?]
  let stranger = await by([bare])
  if (stranger.opened) return stranger.opened

  const purchase = buyer && (await rediscover(buyer))
  if (buyer && purchase && !claimed && mayBeClaimed(purchase)) {
    held = await openAsHolder(buyer, target, wallet)
    if (held.opened) return held.opened
  } else if (signedIn && !claimed) {
    stranger = await by([signedIn])
    if (stranger.opened) return stranger.opened
  }
  const guessed = await by(guessedWays(session, entry, wallet))
  if (guessed.opened) return guessed.opened
  const needsClaim = !claimed && purchase && purchase.state !== 'unpaid'
  if (needsClaim && (held.denial ?? stranger.denial)?.details.paymentWouldOpen) throw unclaimed(purchase)
  throw held.denial ?? named.denial ?? stranger.denial
}
