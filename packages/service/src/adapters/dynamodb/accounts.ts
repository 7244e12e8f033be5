import type { Sale } from '@postern/capabilities/abilities/authority'
import type { SignedPayout } from '@postern/capabilities/answers'
import type { DID, Hex } from '@postern/capabilities/scalars'
import { outage } from '../../base/failure.ts'
import { ordinal, type Table } from './table.ts'

export interface Account {
  payTo?: Hex
  /** The invocation that set `payTo`. The first release did not keep it. */
  signedPayout?: SignedPayout
  /** `false` if the publisher has turned x402 off. */
  x402?: boolean
  admitted?: boolean
}

const accountKey = (publisher: DID) => ({ pk: `account#${publisher}`, sk: 'account' })
const POLICY_KEY = { pk: 'service', sk: 'policy' }

/** What is kept for each publisher: where they are paid, whether they may publish, and what they sold. */
export class Accounts {
  readonly #table: Table
  readonly #openByDefault: boolean

  constructor(table: Table, openByDefault = false) {
    this.#table = table
    this.#openByDefault = openByDefault
  }

  async get(publisher: DID): Promise<Account> {
    return (await this.#table.get<Account>(accountKey(publisher))) ?? {}
  }

  async payTo(publisher: DID): Promise<Hex | undefined> {
    return (await this.get(publisher)).payTo
  }

  /** Of two at once the later stays, since a client that has seen it refuses the earlier. */
  async setPayTo(publisher: DID, payTo: Hex, signedPayout: SignedPayout): Promise<void> {
    const isWritten = await this.#table.update(
      accountKey(publisher),
      ['SET #payTo = :payTo, #signedPayout = :signedPayout', { payTo, signedPayout }],
      ['attribute_not_exists(#signedPayout) OR #signedPayout.#time <= :time', { time: signedPayout.time }],
    )
    // If the other is from the future, a clock was set back, and this one must not be dropped in silence.
    if (!isWritten && ((await this.get(publisher)).signedPayout?.time ?? 0) > Date.now())
      throw outage('database')
  }

  async setX402(publisher: DID, x402: boolean): Promise<void> {
    await this.#table.update(accountKey(publisher), ['SET #x402 = :x402', { x402 }])
  }

  /** What the operator said of this publisher goes before whether the service is open. */
  async isAdmitted(publisher: DID): Promise<boolean> {
    const [account, policy] = await this.#table.getMany<Account & { open?: boolean }>([
      accountKey(publisher),
      POLICY_KEY,
    ])
    return account?.admitted ?? policy?.open ?? this.#openByDefault
  }

  async setAdmitted(publisher: DID, admitted: boolean): Promise<void> {
    await this.#table.update(accountKey(publisher), ['SET #admitted = :admitted', { admitted }])
  }

  async setOpen(open: boolean): Promise<void> {
    await this.#table.put(POLICY_KEY, { open })
  }

  /** The transfer's place on the chain is the key, so adding a sale again changes nothing. */
  async addSale(publisher: DID, sale: Sale, logIndex: number): Promise<void> {
    const sk = `${ordinal(sale.time)}#${ordinal(logIndex)}#${sale.transaction}`
    await this.#table.put({ pk: `sales#${publisher}`, sk }, { sale })
  }

  async sales(publisher: DID, limit: number, before?: string) {
    const { items, last } = await this.#table.query<{ sale: Sale }>(`sales#${publisher}`, {
      before,
      descending: true,
      limit,
    })
    return { sales: items.map(({ sale }) => sale), last }
  }
}
