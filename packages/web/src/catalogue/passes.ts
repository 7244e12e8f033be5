import type { Pass } from '@postern/capabilities/answers'
import { formatAmount } from '@postern/capabilities/money'
import { count } from '@postern/capabilities/text'
import { clip, collectionOf, dayOf } from './words.ts'

/** What a pass opens, in a sentence. */
export const termsOf = ({ tickets, schema, prefix, maxPrice, until }: Pass): string =>
  `${[
    `Opens ${tickets ? `any ${count(tickets, 'record')}` : 'every record'} of this publisher in ${collectionOf(schema)}`,
    prefix && `with a name that starts “${clip(prefix, 60)}”`,
    maxPrice && `priced up to ${formatAmount(maxPrice)}`,
    until && `until ${dayOf(until)}`,
  ]
    .filter(Boolean)
    .join(', ')}.`
