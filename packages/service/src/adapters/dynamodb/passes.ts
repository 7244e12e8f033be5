import { createHash } from 'node:crypto'
import type { PassTerms } from '@postern/capabilities/answers'
import { PosternError } from '@postern/capabilities/errors'
import type { DID, Hex } from '@postern/capabilities/scalars'
import { LRUCache } from 'lru-cache'
import { ABSENT, after, type Table } from './table.ts'

export interface StoredPass extends PassTerms {
  price: string
  withdrawn: boolean
}

const ALL = 'passes'
/** Of one length for every name. The schema's id would do, but it takes viem, which a fetch must not load. */
const digestOf = (schema: string) => createHash('sha256').update(schema).digest('hex')
const offerKey = ({ owner, schema, pass }: PassTerms) => ({
  pk: `passes#${owner}`,
  sk: `${digestOf(schema)}#${pass}`,
})

type Offer = { terms: PassTerms; price: string; withdrawn: boolean }
const fromOffer = ({ terms, price, withdrawn }: Offer): StoredPass => ({ ...terms, price, withdrawn })

/** A pass is two items: its terms, by its id, which are written once; and its offer, among its publisher's. */
export class Passes {
  readonly #table: Table
  readonly #terms = new LRUCache<Hex, PassTerms>({ max: 1000 })

  constructor(table: Table) {
    this.#table = table
  }

  async findTerms(pass: Hex): Promise<PassTerms | undefined> {
    if (!this.#terms.has(pass)) {
      const item = await this.#table.get<{ terms: PassTerms }>({ pk: ALL, sk: pass })
      if (item) this.#terms.set(pass, item.terms)
    }
    return this.#terms.get(pass)
  }

  async terms(pass: Hex): Promise<PassTerms> {
    return (await this.findTerms(pass)) ?? noSuchPass()
  }

  /** Gives the terms that the pass has afterwards: these, unless it had some. */
  async addTerms(terms: PassTerms): Promise<PassTerms> {
    return (await this.#table.put({ pk: ALL, sk: terms.pass }, { terms }, ABSENT))
      ? terms
      : this.terms(terms.pass)
  }

  async find(pass: Hex): Promise<StoredPass | undefined> {
    const terms = await this.findTerms(pass)
    const offer = terms && (await this.#table.get<Offer>(offerKey(terms)))
    return offer && fromOffer(offer)
  }

  async get(pass: Hex): Promise<StoredPass> {
    return (await this.find(pass)) ?? noSuchPass()
  }

  async offer(terms: PassTerms, price: string): Promise<void> {
    await this.#table.put(offerKey(terms), { terms, price, withdrawn: false })
  }

  /** Only for a pass that `get` has found. */
  async withdraw(pass: StoredPass): Promise<void> {
    await this.#table.update(offerKey(pass), ['SET #withdrawn = :withdrawn', { withdrawn: true }])
  }

  /** Every pass that a publisher has ever offered under a schema. */
  async under(owner: DID, schema: string): Promise<StoredPass[]> {
    const id = digestOf(schema)
    const offers = await this.#table.queryAll<Offer>(`passes#${owner}`, { from: `${id}#`, to: `${id}$` })
    return offers.map(fromOffer)
  }

  /** One page of a publisher's passes, or of everyone's. */
  async list(owner: DID | undefined, limit: number, previous?: string) {
    const range = { from: previous && after(previous), limit }
    const { items, last } = await this.#table.query<Offer>(owner ? `passes#${owner}` : ALL, range)
    const offers = owner ? items : await this.#table.getMany<Offer>(items.map(({ terms }) => offerKey(terms)))
    return { passes: offers.filter((offer) => offer !== undefined).map(fromOffer), last }
  }
}

function noSuchPass(): never {
  throw new PosternError('PassNotFound', 'There is no such pass. Check the publisher and the name.')
}
