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
import { type Goods, type Hold, highestOf, idOf, Ledger, totalOf } from './ledger.ts'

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

  /** Runs `buy` with a wallet that pays for `goods` within the allowance. They are read when it is asked to sign. */
  async spend<T>(goods: Goods, buy: (payer: LocalAccount) => Promise<T>): Promise<T> {
    const wallet = await this.#open()
    const unanswered = this.#unanswered()
    const holds: Hold[] = []
    let denial: unknown
    const signTypedData: LocalAccount['signTypedData'] = async (data) => {
      try {
        holds.push(await this.#reserve(goods, data.message as unknown as Transfer))
      } catch (error) {
        denial = error
        throw error
      }
      return wallet.signTypedData(data)
    }
    try {
      const bought = await buy({ ...wallet, signTypedData })
      if (holds.length > 0 && (await this.#wasBoughtByX402(goods))) await this.#release(holds)
      return bought
    } catch (error) {
      // A copy of the request that got no answer may still be accepted, after its repeat was refused.
      const refused = isPosternError(error, ...REFUSALS) && this.#unanswered() === unanswered
      if (refused && holds.length > 0 && (await this.#isUnpaid(goods, 'as known'))) await this.#release(holds)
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
    for (const hold of highestOf(await this.#ledger.holds())) {
      sums[(await this.#owns(hold)) ? 'spent' : 'pending'] += BigInt(hold.price)
    }
    return { ...sums, left: await this.left(), wallet: (await this.#open()).address }
  }

  async #reserve({ resource, round }: Goods, { value, validBefore, nonce }: Transfer): Promise<Hold> {
    const { budget, maxPrice } = this.#allowance
    const refuse = (cause: string) =>
      new PosternError('BudgetExceeded', `The price is ${formatAmount(value)}, ${cause}. Nothing was paid.`)
    if (budget === undefined) throw refuse('and this server was started without --budget')
    if (maxPrice !== undefined && value > maxPrice)
      throw refuse(
        `above the user's limit of ${formatAmount(maxPrice)} for one ${round === undefined ? 'record' : 'payment'} (--max-price)`,
      )

    const reserve = () =>
      this.#ledger.reserve(
        { resource, round, price: String(value), validBefore: Number(validBefore), nonce },
        budget,
      )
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
    for (const goods of highestOf(expired)) {
      if (!(await this.#owns(goods)) && (await this.#isUnpaid(goods, 'asking')))
        await this.#release(expired.filter((hold) => idOf(hold) === idOf(goods)))
    }
  }

  /** The service says that these were not paid. With an RPC, the chain must show that they never can be. */
  async #release(holds: Hold[]): Promise<void> {
    const { chainAccess } = this.#session
    const isVoid = async ({ nonce, validBefore }: Hold) => {
      if (!chainAccess.rpcUrl || !nonce) return true
      const { fateOf } = await import('@postern/client/registry/transfers')
      const fate = await fateOf(chainAccess, { from: (await this.#open()).address, nonce }).catch(
        () => undefined,
      )
      return fate?.state === 'cancelled' || (fate?.state === 'unused' && fate.time >= validBefore)
    }
    const verdicts = await Promise.all(holds.map(isVoid))
    await this.#ledger.release(holds.filter((_, i) => verdicts[i]))
  }

  /** A failure to find out is no "unpaid". */
  async #isUnpaid({ resource, round }: Goods, how: 'as known' | 'asking'): Promise<boolean> {
    const { client, journal } = this.#session
    if (round !== undefined)
      return client.passes.status(resource).then(
        ({ purchases, pending }) => purchases <= round && !pending,
        () => false,
      )
    if (await this.#wasBoughtByX402({ resource })) return true
    const purchase =
      how === 'asking' ? client.consume.status(resource).catch(() => undefined) : journal?.get(resource)
    return (await purchase)?.state === 'unpaid'
  }

  /** Whether the service turned the payment down because this wallet had bought the record through x402. */
  async #wasBoughtByX402({ resource }: Goods): Promise<boolean> {
    const { state, x402 } = (await this.#session.journal?.get(resource)) ?? {}
    return state === 'unpaid' && x402?.wallet.toLowerCase() === (await this.#open()).address.toLowerCase()
  }

  async #owns({ resource, round }: Goods): Promise<boolean> {
    const { client, journal } = this.#session
    if (round === undefined) return isOwned(await journal?.get(resource))
    return (await client.passes.held()).some(
      ({ pass, purchases }) => pass.pass === resource && purchases > round,
    )
  }

  #open(): Promise<LocalAccount> {
    this.#wallet ??= walletOf(seeded(this.#session).seed)
    return this.#wallet
  }
}
