import type { Sale } from '@postern/capabilities/abilities/authority'
import type { DID, Hex } from '@postern/capabilities/scalars'
import { ordinal, type Table } from './table.ts'

export interface Account {
  payTo?: Hex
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

  /** Changes the settings that are given, of which there must be one. */
  async configure(
    publisher: DID,
    settings: { payTo?: Hex | undefined; x402?: boolean | undefined },
  ): Promise<void> {
    const given = Object.entries(settings).filter(([, value]) => value !== undefined)
    const changes = given.map(([name]) => `#${name} = :${name}`)
    await this.#table.update(accountKey(publisher), [`SET ${changes.join(', ')}`, Object.fromEntries(given)])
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
