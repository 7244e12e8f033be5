import type { Entry, Pass } from '@postern/capabilities/answers'
import { isPosternError } from '@postern/capabilities/errors'
import type { DID, Hex } from '@postern/capabilities/scalars'
import * as ed25519 from '@ucanto/principal/ed25519'
import { buyerOf, remember } from '../consume/buyer.ts'
import type { ClaimOptions } from '../consume/claim-options.ts'
import { onLoan, signInOf } from '../consume/credentials.ts'
import type { Redeem } from '../consume/next-step.ts'
import { isOwned } from '../journal.ts'
import type { Session } from '../session.ts'
import { invoke } from '../transport/invoke.ts'
import type { Wallet } from '../wallet.ts'
import { keepPrepared, preparedFor } from './ahead.ts'
import { type Choice, choicesFor } from './choose.ts'
import { givenAway, type Holding, holdingOf, leftIn } from './holding.ts'
import { groupTooSmall, membershipOf, proveTicket } from './proof.ts'
import { receiveUnread } from './receive.ts'
import { catchUp, discover } from './restore.ts'
import { markSpent, noteSpent, syncIfCheap, syncSpent } from './spent.ts'
import type { ProvenTicket } from './store.ts'

export interface TicketOptions extends ClaimOptions {
  /** Whether a ticket may be spent, as it is by default. `'given'` allows only those that someone gave. */
  ticket?: boolean | 'given'
  /** Called before a ticket is spent. What it throws stops the purchase. */
  beforeTicket?(pass: Pass): unknown
  wallet?: Wallet
}

/** `owned`: a ticket had opened the record before. `paying`: another process has set out to pay for it. */
export type Redeemed =
  | 'owned'
  | 'paying'
  | 'none'
  | { pass: Hex; left: number | null; holder: DID; nullifier: string; groupSize: number }

/** The caller's tickets, for one call on one record. */
export class Tickets {
  readonly #session: Session
  readonly #entry: Entry
  readonly #options: TicketOptions
  #holdings: Holding[] = []
  /** Those that have been held against the public list in this call. */
  readonly #synced = new Set<Holding>()

  constructor(session: Session, entry: Entry, options: TicketOptions) {
    this.#session = session
    this.#entry = entry
    this.#options = options
  }

  /** Whether a ticket opened the record, or one is there to. Before it says no, it reads all that was done elsewhere. */
  async search(): Promise<'owned' | 'ready' | 'none'> {
    const session = this.#session
    await receiveUnread(session)
    if (await this.#isOwned()) return 'owned'
    for (const pass of this.#entry.passes ?? []) this.#holdings.push(await holdingOf(session, pass))
    for (const holding of this.#holdings) {
      if (holding.members.length === 0 && (await discover(session, holding))) this.#synced.add(holding)
    }
    // A ticket that was begun may have opened the record, and one that is not for sale takes no redemption to ask by.
    // One that was given away has a holder of its own, so the service cannot tell that its record is the giver's too.
    const isSure =
      this.#choices()[0]?.state === 'fresh' && this.#entry.forSale && !this.#holdings.some(givenAway)
    if (!isSure) await this.#catchUp()
    if (await this.#isOwned()) return 'owned'
    return this.#choices().length > 0 ? 'ready' : 'none'
  }

  /** Spends the best ticket. It takes one in the store first, so that processes which share it spend different ones. */
  async redeem(step: Redeem): Promise<Redeemed> {
    const session = this.#session
    const { resource } = this.#entry
    const { minAnonymity = 0, beforeTicket } = this.#options
    const glanced = new Set<Holding>()
    let isAnnounced = false
    for (;;) {
      if (await this.#isOwned()) return 'owned'
      const choices = this.#choices()
      const choice = choices.find(({ groupSize }) => groupSize >= minAnonymity)
      if ((!choice || choice.state === 'shown' || choice.state === 'given') && (await this.#catchUp()))
        continue
      if (choices.length === 0) return 'none'
      if (!choice) throw groupTooSmall(Math.max(...choices.map(({ groupSize }) => groupSize)), minAnonymity)
      const { holding, ticket, state } = choice
      const ready = 'gift' in ticket ? ticket.gift : preparedFor(session, holding.pass, ticket)
      if (!ready && !this.#synced.has(holding) && !glanced.has(holding)) {
        glanced.add(holding)
        await syncIfCheap(session, holding)
        continue
      }
      if (!isAnnounced) await beforeTicket?.(holding.pass)
      isAnnounced = true
      if (await this.#isPaying()) return 'paying'
      if (state === 'fresh') {
        const isOurs = await session.passes.facts.add('taken', ticket.id, { resource })
        holding.taken.set(
          ticket.id,
          isOurs ? resource : (await session.passes.facts.get('taken', ticket.id))?.resource,
        )
        if (!isOurs) continue
      }
      const redeemed = await this.#present(step, choice, await this.#proofOf(choice, ready))
      if (redeemed) return redeemed
    }
  }

  async #proofOf({ holding, ticket }: Choice, ready: ProvenTicket | Promise<ProvenTicket> | undefined) {
    const { verify } = this.#options
    if ('gift' in ticket) {
      const claimed = { size: ticket.gift.size, root: ticket.gift.proof.merkleTreeRoot }
      if (verify)
        await (await import('../registry/anchored.ts')).requireAnchored(
          this.#session,
          holding.pass.pass,
          claimed,
          this.#options,
        )
      return ticket.gift
    }
    const { prepared, timers } = this.#session.passes
    clearTimeout(timers.get(holding.pass.pass))
    if (ready) prepared.delete(holding.pass.pass)
    // What was proved ahead was proved against the service's word.
    const proven = verify ? undefined : await Promise.resolve(ready).catch(() => undefined)
    if (proven) return proven
    const membership = verify
      ? await membershipOf(this.#session, holding.pass, ticket.member, this.#options)
      : undefined
    this.#options.onProgress?.({ phase: 'proving' })
    return proveTicket(this.#session, holding.pass, ticket, { membership })
  }

  /** Gives nothing if this ticket turns out to be no good, and another may be tried. */
  async #present(
    step: Redeem,
    { holding, ticket }: Choice,
    { key, ...proven }: ProvenTicket,
  ): Promise<Redeemed | undefined> {
    const [session, entry] = [this.#session, this.#entry]
    const { resource } = entry
    const { pass } = holding.pass
    const isGift = 'gift' in ticket
    const signer = ed25519.parse(key)
    const holder = (isGift ? signer : (await buyerOf(session, entry)).keys.holder).did()
    const { wallet } = this.#options
    const signIn = step.wallet && wallet && (await signInOf(session, wallet, holder)())
    const credential = step.key === 'ticket+own' ? onLoan(session, entry, signer, 'pass/redeem') : undefined
    const proofs = (await credential?.proofs?.()) ?? []
    this.#options.onProgress?.({ phase: 'claiming' })
    if (await this.#isPaying()) return 'paying'
    try {
      const nb = { pass, ...proven, resource, holder, signIn }
      await invoke({ ...session, proofs }, credential ?? { issuer: signer }, 'pass/redeem', nb)
    } catch (error) {
      if (isPosternError(error, 'AlreadyOwned') && !isGift) return this.#remember().then(() => 'owned')
      if (isPosternError(error, 'TicketSpent')) await syncSpent(session, holding)
      else if (isGift && isPosternError(error, 'InvalidProof', 'UnknownRoot', 'InvalidTicket'))
        await markSpent(session.passes.facts, holding, ticket, { given: true })
      if (holding.spent.has(ticket.id)) return undefined
      throw error
    }
    const opened = { nullifier: proven.proof.nullifier, groupSize: proven.size, ...(isGift && { key }) }
    await noteSpent(session, holding, ticket, { resource, ...opened })
    if (!isGift) {
      await this.#remember({ pass, ...opened })
      keepPrepared(session, pass)
    }
    return { pass, left: leftIn(holding), holder, nullifier: opened.nullifier, groupSize: opened.groupSize }
  }

  #choices(): Choice[] {
    const { ticket = true } = this.#options
    return ticket ? choicesFor(this.#holdings, this.#entry.resource, ticket === 'given') : []
  }

  /** Tells whether there was anything that this call had not read yet. */
  async #catchUp(): Promise<boolean> {
    const stale = this.#holdings.filter((holding) => !this.#synced.has(holding))
    for (const holding of stale) {
      await catchUp(this.#session, holding)
      this.#synced.add(holding)
    }
    return stale.length > 0
  }

  async #isOwned(): Promise<boolean> {
    const opened = await this.#session.passes.facts.get('opened', this.#entry.resource)
    if (opened && !opened.key) await this.#remember(opened)
    return opened !== undefined
  }

  /** A question, a proof and a wallet's signature all take time, so the journal is read again after them. */
  async #isPaying(): Promise<boolean> {
    const { keyring, journal } = this.#session
    const known = keyring && (await journal.get(this.#entry.resource))
    return known?.state === 'pending' || isOwned(known)
  }

  /** The journal holds what the seed's own holder key opens. */
  async #remember(ticket?: { pass: Hex; nullifier: string; groupSize: number }): Promise<void> {
    await remember(await buyerOf(this.#session, this.#entry), { state: 'claimed', ticket })
  }
}
