import { quote } from '@postern/capabilities/errors'
import { formatAmount } from '@postern/capabilities/money'
import type { Entry, Pass } from '@postern/client'
import { count, formatTime, table } from './layout.ts'

export const ticketsIn = ({ tickets }: Pass): string =>
  tickets === undefined ? 'any number of records' : count(tickets, 'record')

export const describeLeft = (left: number | null | undefined): string =>
  typeof left === 'number' ? `${count(left, 'ticket')} left` : 'no limit on tickets'

/** What a pass covers, such as `tides.v1, names that start with "2027/", up to 1 USDC each`. */
export const coverOf = ({ schema, prefix, maxPrice, until }: Pass): string =>
  [
    schema,
    prefix !== undefined && `names that start with ${quote(prefix)}`,
    maxPrice !== undefined && `up to ${formatAmount(maxPrice)} each`,
    until !== undefined && `until ${formatTime(until)}`,
  ]
    .filter(Boolean)
    .join(', ')

export const describeCrowd = (holders: number): string =>
  holders === 1
    ? 'The pass has one holder so far, so the operator can tell whose tickets these are.'
    : `Hidden among the pass's ${count(holders, 'holder')}.`

export const offerTable = (passes: Pass[]): string =>
  table(
    ['OFFERED', 'PRICE', 'TICKETS', 'HOLDERS', 'ON SALE', 'COVERS'],
    passes.map((pass) => [
      pass.name,
      formatAmount(pass.price),
      pass.tickets ?? 'any',
      pass.holders,
      pass.forSale ? 'yes' : 'no',
      coverOf(pass),
    ]),
  )

const MENTIONED = 3

/** A line for each pass on sale that covers the record. The command has the id, since a name could say anything to a shell. */
export const mentionPasses = ({ passes = [], forSale }: Entry): string[] =>
  passes
    .filter((pass) => forSale && pass.forSale)
    .slice(0, MENTIONED)
    .map(
      (pass) =>
        `The pass ${quote(pass.name)} covers this: ${ticketsIn(pass)} for ${formatAmount(pass.price)}, hidden among its holders. Get it with: postern pass buy ${pass.pass}`,
    )
