import type { Denial } from '@postern/capabilities/abilities/consume'
import type { Entry } from '@postern/capabilities/answers'
import { isPosternError, PosternError } from '@postern/capabilities/errors'
import type { Download } from '../content/download.ts'
import { isOwned, type Purchase } from '../journal.ts'
import type { Redeemed, TicketOptions, Tickets } from '../passes/redeem.ts'
import { isFirstRelease, type Session } from '../session.ts'
import type { Wallet } from '../wallet.ts'
import { buyerOf, FEW_PAGES, recall, rediscover, remember } from './buyer.ts'
import { type Claim, claimAs } from './claim.ts'
import { anonymityOf, type ClaimOptions } from './claim-options.ts'
import { credentialsFor } from './credentials.ts'
import { isPublic, type Target } from './entry.ts'
import { type FetchOptions, fetchAs, probeAs } from './fetch.ts'
import {
  type Goal,
  type Key,
  nextStep,
  revealsClaim,
  type Shown,
  type State,
  type Step,
  shownBy,
} from './next-step.ts'
import { x402PayerOf } from './payer.ts'
import { type Checkout, notForSale, type PurchaseResult } from './purchase.ts'
import { callerState, purchaseState, recordState, refusalState } from './state.ts'

export interface Opening {
  goal: Goal
  session: Session
  entry: Entry
  /** One, unless the goal is `purchase`. */
  targets: Target[]
  options: FetchOptions & ClaimOptions & TicketOptions & { payer?: Wallet }
  /** Absent if the goal is `fetch`, or the caller has no seed. */
  checkout?: Checkout
}

export interface Opened {
  purchase: PurchaseResult
  claim?: Claim
  /** Absent if the goal is `purchase`. */
  download?: Download
}

/** Carries out the steps that `nextStep` names, until the goal is reached or refused. It decides nothing itself. */
export async function open(opening: Opening): Promise<Opened> {
  const { goal, session, entry, targets, options, checkout } = opening
  const buyer = session.keyring && (await buyerOf(session, entry))
  const state: State = {
    goal,
    purchase: 'noSeed',
    record: recordState(entry, targets),
    caller: callerState(session, entry, options),
    tickets: entry.passes && 'unsearched',
    denied: {},
  }
  let tickets: Tickets | undefined
  const denials = new Map<Shown, PosternError>()
  const wanted = new Set(goal === 'purchase' ? targets.filter((target) => !isPublic(target)) : targets)
  const opened: Opened = { purchase: { resource: entry.resource, outcome: 'open', price: '0' } }

  let payer: Wallet | undefined

  async function learn(purchase: Purchase, otherwise: State['purchase'], paid?: string) {
    const { resource, transaction, index } = purchase
    state.purchase = purchaseState(purchase, otherwise)
    state.isPaying = purchase.state === 'pending'
    payer = await x402PayerOf(session, purchase, options)
    state.boughtByPayer = payer !== undefined
    if (payer)
      opened.purchase = { resource, outcome: 'owned', price: '0', transaction: purchase.x402?.transaction }
    if (!isOwned(purchase)) return
    opened.purchase = { resource, outcome: paid ? 'paid' : 'owned', price: paid ?? '0', transaction, index }
  }

  async function readJournal() {
    if (buyer) await learn(await recall(buyer), 'notInJournal')
  }

  async function learnOfTickets(found: Redeemed | 'ready') {
    if (found === 'paying') return readJournal()
    if (found === 'ready' || found === 'none') {
      state.tickets = found
      return
    }
    const { resource } = entry
    state.tickets = 'none'
    state.purchase = 'justClaimed'
    opened.purchase = { resource, outcome: 'owned', price: '0' }
    if (found === 'owned') return
    const { pass, left, ...claim } = found
    opened.purchase = { resource, outcome: 'ticket', price: '0', pass, ticketsLeft: left }
    opened.claim = { resource, ...claim }
  }

  await readJournal()
  for (;;) {
    const step = nextStep(state)
    if (step.do === 'finish') return opened
    if (step.do === 'refuse') throw errorOf(step, entry, denials)
    if (step.do === 'fetch') {
      if (step.key === 'holder') options.onProgress?.({ phase: 'fetching' })
      const { download, denial } = await tryFetch(
        opening,
        step.key,
        step.wallet && (step.wallet === 'payer' ? payer : options.wallet),
        wanted,
      )
      if (!denial && buyer && revealsClaim(state, step)) await remember(buyer, { state: 'claimed' })
      if (!denial) return { ...opened, download }
      denials.set(shownBy(step), denial)
      const refusal = refusalState(denial)
      // A service of the first release lets no listed DID stand beside a holder key, whatever it says here.
      if (step.key === 'own' && isFirstRelease(session)) refusal.paymentWouldOpen = false
      state.denied[shownBy(step)] = refusal
    } else if (step.do === 'searchPasses' || step.do === 'redeem') {
      tickets ??= await ticketsOf(opening)
      await learnOfTickets(await (step.do === 'redeem' ? tickets.redeem(step) : tickets.search()))
    } else if (buyer && step.do === 'searchGroup') {
      const found = await rediscover(buyer, goal === 'fetch' ? undefined : FEW_PAGES)
      if (found) await learn(found, 'notInGroup')
      else state.purchase = 'unsearched'
    } else if (buyer && step.do === 'claim') {
      opened.claim = await claimAs(buyer, options)
      state.purchase = 'justClaimed'
      state.denied.holder = undefined
    } else if (checkout && step.do !== 'searchGroup' && step.do !== 'claim') {
      const purchase = await checkout[step.do]()
      await learn(
        purchase,
        'unpaid',
        step.do === 'askStatus' || purchase.wasOwned ? undefined : purchase.price,
      )
      if (purchase.payToUnsigned) opened.purchase.payToUnsigned = true
    } else throw new Error(`The step ${step.do} cannot be taken for the goal ${goal}.`)
  }
}

/** Only `buy` spends a ticket. The other goals look for one that has opened the record. */
async function ticketsOf({ goal, session, entry, options }: Opening): Promise<Tickets> {
  const { Tickets } = await import('../passes/redeem.ts')
  const ticket = goal === 'buy' && (options.ticket ?? true)
  return new Tickets(session, entry, { ...options, ticket, minAnonymity: anonymityOf(options) })
}

/** Tries a step's credentials, and takes what opens out of `wanted`. Gives the last denial if any is left. */
async function tryFetch(
  { goal, session, entry }: Opening,
  key: Key,
  wallet: Wallet | undefined,
  wanted: Set<Target>,
): Promise<{ download?: Download; denial?: PosternError }> {
  let denial: PosternError | undefined
  for (const credential of await credentialsFor(session, entry, key, wallet)) {
    for (const target of wanted) {
      try {
        const download = await (goal === 'purchase' ? probeAs : fetchAs)(session, target, credential)
        wanted.delete(target)
        if (wanted.size === 0) return { download }
      } catch (error) {
        // An outage is no answer.
        if (!isPosternError(error, 'AccessDenied', 'Unauthorized')) throw error
        denial = error
        // Only a delegation can tell one field from another.
        if (!credential.with) break
      }
    }
  }
  return { denial }
}

function errorOf(step: Extract<Step, { do: 'refuse' }>, entry: Entry, denials: Map<Shown, PosternError>) {
  if (step.because === 'denied') return denials.get(step.shown)
  if (step.because === 'notForSale') return notForSale(entry)
  if (step.because === 'noTickets') {
    return new PosternError(
      'NoTickets',
      'No ticket that is left covers this record, and paying needs a seed. Choose a record that the pass covers, or ask for more tickets.',
    )
  }
  if (step.because === 'pending') {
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
