import { join } from 'node:path'
import { type ErrorName, isPosternError, PosternError } from '@postern/capabilities/errors'
import { limits } from '@postern/capabilities/limits'
import { formatAmount } from '@postern/capabilities/money'
import type { Hex } from '@postern/capabilities/scalars'
import type { transferTypedData } from '@postern/capabilities/token'
import { isOwned } from '@postern/client/journal'
import { walletOf } from '@postern/client/wallet'
import { seeded } from '@postern/home/profile'
import type { Session } from '@postern/home/session'
import type { LocalAccount } from 'viem'
import { costsOf, type Hold, Ledger, totalOf } from './ledger.ts'

export interface Allowance {
  /** For all runs together. Without it nothing is signed. */
  budget?: bigint
  maxPrice?: bigint
}

type Transfer = ReturnType<typeof transferTypedData>['message']

/** The client throws these only once the service has also reported that no authorization can be paid. */
const REFUSALS: ErrorName[] = [
  'InsufficientFunds',
  'NotSponsored',
  'RelayerOutOfGas',
  'NotForSale',
  'WrongAmount',
  'WrongRecipient',
  'InvalidValidity',
  'InvalidPaymentSignature',
  'TransferRefused',
  'AuthorizationSpent',
]

/** Stands between the client and the wallet: no authorization is signed before its amount is in the ledger. */
export class Budget {
  readonly #allowance: Allowance
  readonly #session: Session
  readonly #unanswered: () => number
  readonly #ledger: Ledger
  #wallet: Promise<LocalAccount> | undefined

  /** `unanswered` counts the session's invocations that got no answer. */
  constructor(allowance: Allowance, session: Session, unanswered: () => number) {
    this.#allowance = allowance
    this.#session = session
    this.#unanswered = unanswered
    this.#ledger = new Ledger(join(seeded(session).home.serviceFolder(session.client.pin), 'budget'))
  }

  /** Runs `buy` with a wallet that pays for `resource` within the allowance. */
  async spend<T>(resource: Hex, buy: (payer: LocalAccount) => Promise<T>): Promise<T> {
    const wallet = await this.#open()
    const unanswered = this.#unanswered()
    const holds: Hold[] = []
    let denial: unknown
    const signTypedData: LocalAccount['signTypedData'] = async (data) => {
      try {
        holds.push(await this.#reserve(resource, data.message as unknown as Transfer))
      } catch (error) {
        denial = error
        throw error
      }
      return wallet.signTypedData(data)
    }
    try {
      return await buy({ ...wallet, signTypedData })
    } catch (error) {
      // A copy of the request that got no answer may still be accepted, after its repeat was refused.
      const refused = isPosternError(error, ...REFUSALS) && this.#unanswered() === unanswered
      if (refused && (await this.#session.journal?.get(resource))?.state === 'unpaid')
        await this.#ledger.release(holds)
      // The client would report the denial as a fault of the wallet.
      throw denial ?? error
    }
  }

  /** What can still be spent. It asks the service nothing. */
  async left(): Promise<bigint> {
    const left = (this.#allowance.budget ?? 0n) - totalOf(await this.#ledger.holds())
    return left > 0n ? left : 0n
  }

  async statement(): Promise<{ spent: bigint; pending: bigint; left: bigint; wallet: Hex }> {
    await this.#releaseExpired()
    const sums = { spent: 0n, pending: 0n }
    for (const [resource, cost] of costsOf(await this.#ledger.holds())) {
      sums[(await this.#owns(resource)) ? 'spent' : 'pending'] += cost
    }
    return { ...sums, left: await this.left(), wallet: (await this.#open()).address }
  }

  async #reserve(resource: Hex, { value, validBefore }: Transfer): Promise<Hold> {
    const { budget, maxPrice } = this.#allowance
    const refuse = (cause: string) =>
      new PosternError('BudgetExceeded', `The price is ${formatAmount(value)}, ${cause}. Nothing was paid.`)
    if (budget === undefined) throw refuse('and this server was started without --budget')
    if (maxPrice !== undefined && value > maxPrice)
      throw refuse(`above the user's limit of ${formatAmount(maxPrice)} for one record (--max-price)`)

    const reserve = () =>
      this.#ledger.reserve({ resource, price: String(value), validBefore: Number(validBefore) }, budget)
    const hold = (await reserve()) ?? (await this.#releaseExpired().then(reserve))
    if (hold) return hold
    throw refuse(
      `and ${formatAmount(await this.left())} is left of the ${formatAmount(budget)} budget (--budget)`,
    )
  }

  /**
   * Ends the holds of calls that never learnt their outcome. "Unpaid" is final only once the authorization has
   * expired: until then it may be on its way. Owned records are never asked about, since that shows the commitment.
   */
  async #releaseExpired(): Promise<void> {
    const past = Date.now() / 1000 - limits.clockSkewSeconds
    const expired = (await this.#ledger.holds()).filter(({ validBefore }) => validBefore < past)
    for (const resource of costsOf(expired).keys()) {
      if (await this.#owns(resource)) continue
      const purchase = await this.#session.client.consume.status(resource).catch(() => undefined)
      if (purchase?.state === 'unpaid')
        await this.#ledger.release(expired.filter((hold) => hold.resource === resource))
    }
  }

  async #owns(resource: Hex): Promise<boolean> {
    return isOwned(await this.#session.journal?.get(resource))
  }

  #open(): Promise<LocalAccount> {
    this.#wallet ??= walletOf(seeded(this.#session).seed)
    return this.#wallet
  }
}
