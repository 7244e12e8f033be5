import type { SpentTicket } from '@postern/capabilities/answers'
import type { DID, Hex } from '@postern/capabilities/scalars'
import pMap from 'p-map'
import { outage } from '../../base/failure.ts'
import type { Claims } from './claims.ts'
import { ABSENT, after, type Expression, type Table } from './table.ts'

/** A ticket, and what it is for. Like a claim it holds no time, group size or root, nor the ticket's number. */
export interface Redemption {
  pass: Hex
  /** Its entry in the public list. */
  listed: SpentTicket
  resource: Hex
  /** The record's name. */
  name: string
  holder: DID
  /** Set once the record is known to have opened by this ticket. */
  done?: true
}

const PAGE_TICKETS = 1024
const ATTEMPTS = 10

const partition = (pass: Hex) => `tickets#${pass}`
const keyOf = (pass: Hex, id: Hex) => ({ pk: partition(pass), sk: id })

/**
 * Spending takes two writes: the ticket is bound to one record and holder, and then that holder's claim is made in
 * the ticket's name. A claim is written once and for good. So a binding either wins its claim, and is final, or
 * finds it made otherwise and can never win, and only then is the ticket set free. Anyone may finish a binding.
 */
export class Tickets {
  readonly #table: Table
  readonly #claims: Claims

  constructor(table: Table, claims: Claims) {
    this.#table = table
    this.#claims = claims
  }

  /** What the ticket was spent on, if it was. A redemption that was cut off is finished first. */
  async spentOn(pass: Hex, id: Hex): Promise<Redemption | undefined> {
    const bound = await this.#table.get<Redemption>(keyOf(pass, id))
    return bound && (await this.#finish(bound)) ? bound : undefined
  }

  /** Gives what the ticket is spent on afterwards: this, or what a rival chose. Nothing if the holder owns the record without it. */
  async spend(redemption: Redemption): Promise<Redemption | undefined> {
    const { pass, listed } = redemption
    for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
      if (await this.#table.put(keyOf(pass, listed.id), redemption, ABSENT))
        return (await this.#finish(redemption)) ? redemption : undefined
      const rival = await this.spentOn(pass, listed.id)
      if (rival) return rival
    }
    throw outage('database')
  }

  /** One page of spent tickets, by id, which is an order that tells no time. */
  async page(pass: Hex, previous?: string): Promise<{ spent: Redemption[]; last: string | undefined }> {
    const range = { from: previous && after(previous), limit: PAGE_TICKETS }
    const { items, last } = await this.#table.query<Redemption>(partition(pass), range)
    const isSpent = await pMap(items, (bound) => this.#finish(bound), { concurrency: 16 })
    return { spent: items.filter((_, i) => isSpent[i]), last }
  }

  /** Whether the binding opened its record. */
  async #finish({ pass, listed, resource, holder, done }: Redemption): Promise<boolean> {
    if (done) return true
    const key = keyOf(pass, listed.id)
    const stillBound: Expression = ['#resource = :resource AND #holder = :holder', { resource, holder }]
    const opened = await this.#claims.addByTicket(resource, holder, listed.id)
    if (opened) await this.#table.update(key, ['SET #done = :done', { done: true }], stillBound)
    else await this.#table.delete(key, stillBound)
    return opened
  }
}
