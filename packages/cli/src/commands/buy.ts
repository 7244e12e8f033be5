import { isPosternError } from '@postern/capabilities/errors'
import { formatAmount } from '@postern/capabilities/money'
import type { Download, PurchaseResult, RecordRef } from '@postern/client'
import { asShown } from '@postern/client/journal'
import { expectedContent } from '@postern/home/download'
import { seeded } from '@postern/home/profile'
import { openSession, type Session } from '@postern/home/session'
import { spending } from '@postern/home/spending'
import type { Cli } from '../cli.ts'
import { deliver } from '../output/deliver.ts'
import { type Destination, destinationOf, requireRoomAt } from '../output/destination.ts'
import { count, formatBytes, formatTime, widthOf } from '../output/layout.ts'
import { describeCrowd, describeLeft } from '../output/passes.ts'
import { recordTable } from '../output/records.ts'
import { recordRef } from './arguments.ts'
import { type PaymentFlags, type ProofFlags, provingWith, termsOf, walletFor } from './payment.ts'

type Named = { schema?: string }
type FetchFlags = Named & { field?: string; output?: string; version?: number; signIn?: boolean }
type ClaimFlags = Named & ProofFlags
export type BuyFlags = FetchFlags & ClaimFlags & PaymentFlags & { ticket?: boolean }

function describePurchase({ outcome, price, transaction, ticketsLeft }: PurchaseResult) {
  if (outcome === 'ticket')
    return `Spent a ticket of your pass, so nothing was paid. You have ${describeLeft(ticketsLeft)}.`
  if (outcome === 'owned') return 'You had bought this already, so nothing was paid.'
  if (outcome === 'open') return 'This opens for you without payment, so nothing was paid.'
  return `Paid ${formatAmount(price)}${transaction ? ` in transaction ${transaction}` : ''}.`
}

const describeClaim = ({ groupSize }: { groupSize: number }) =>
  groupSize === 1
    ? 'Claimed. You are its only buyer so far, so the operator can tell that the claim is yours.'
    : `Claimed, hidden among ${count(groupSize, 'buyer')}.`

/** What a file is named after. A name that the buyer did not type goes only into a folder that they did. */
async function recordName({ client }: Session, ref: RecordRef, to: Destination): Promise<string> {
  if (typeof ref !== 'string') return ref.name
  return to.kind === 'folder' ? (await client.consume.entry(ref)).name : ref.slice(0, 18)
}

async function handOver(cli: Cli, download: Download, record: string, to: Destination) {
  const { resource, field, version, contentType, sealed } = download
  return { resource, field, version, contentType, sealed, ...(await deliver(cli, download, record, to)) }
}

export const describeDelivery = ({ path, size }: { path?: string; size: number }): string =>
  path ? `Saved ${formatBytes(size)} to ${path}` : ''

export async function purchase(
  cli: Cli,
  flags: Named & PaymentFlags,
  owner: string,
  name?: string,
): Promise<void> {
  const ref = recordRef(owner, name, flags.schema)
  const session = await openSession(cli, { needs: 'seed', rpcUrl: flags.rpcUrl })
  await spending(session, ref, async () => {
    const result = await session.client.consume.purchase(ref, await termsOf(cli, session, ref, flags))
    await cli.result(result, describePurchase(result))
  })
}

export async function claim(cli: Cli, flags: ClaimFlags, owner: string, name?: string): Promise<void> {
  const ref = recordRef(owner, name, flags.schema)
  const { client } = await openSession(cli, { needs: 'seed', rpcUrl: flags.rpcUrl })
  const result = await client.consume.claim(ref, provingWith(cli, flags))
  await cli.result(result, describeClaim(result))
}

export async function fetch(cli: Cli, flags: FetchFlags, owner: string, name?: string): Promise<void> {
  const ref = recordRef(owner, name, flags.schema)
  const to = await destinationOf(flags.output)
  const session = await openSession(cli)
  const { field, version } = flags
  const download = await session.client.consume.fetch(ref, {
    field,
    version,
    wallet: await walletFor(session, flags),
  })
  const fetched = await handOver(cli, download, await recordName(session, ref, to), to)
  await cli.result(fetched, describeDelivery(fetched))
}

/** Purchase, claim and fetch of one record. Gives the command's result. */
export function buyOne(cli: Cli, session: Session, ref: RecordRef, flags: BuyFlags, to: Destination) {
  return spending(session, ref, async () => {
    const terms = await termsOf(cli, session, ref, flags)
    const requireRoom = async () =>
      requireRoomAt(to, expectedContent(await session.client.consume.entry(ref), flags.field).minBytes)
    const bought = await session.client.consume.buy(ref, {
      ...terms,
      ticket: flags.ticket,
      beforeTicket: requireRoom,
      async confirm(offer) {
        await requireRoom()
        return terms.confirm?.(offer) ?? true
      },
      minAnonymity: flags.minAnonymity,
      verify: flags.verify,
    })
    cli.note(describePurchase(bought.purchase))
    if (bought.claim)
      cli.note(bought.purchase.pass ? describeCrowd(bought.claim.groupSize) : describeClaim(bought.claim))
    const delivery = await handOver(cli, bought, await recordName(session, ref, to), to)
    return { ...delivery, purchase: bought.purchase, claim: bought.claim }
  })
}

/** An outage leaves the list as the home folder has it. */
function noteOutage(cli: Cli, what: string, error: unknown): void {
  if (!isPosternError(error, 'ServiceUnavailable', 'ServiceUnreachable', 'RateLimited', 'UnknownAbility'))
    throw error
  cli.note(`${what}: ${error.message}`)
}

export async function ls(cli: Cli, options: { refresh?: boolean }): Promise<void> {
  const session = await openSession(cli, { needs: 'seed' })
  const { client } = session
  const stored = () => seeded(session).home.purchases(client.pin)
  // Not at every listing: a fetch tends to follow, and the wallet must not be seen just before its holder key.
  if (options.refresh || (await stored()).length === 0) {
    try {
      const { complete } = await client.consume.restore()
      if (!complete)
        cli.note('The service is still listing older purchases. Run this with --refresh in a few minutes.')
    } catch (error) {
      if (options.refresh) throw error
      noteOutage(cli, "Your wallet's purchases could not be listed", error)
    }
  }
  const purchases = (await stored()).map(asShown)
  // Only pending ones are asked about: the service must not see a buyer's purchases side by side.
  for (const [index, { state, resource }] of purchases.entries()) {
    if (state !== 'pending') continue
    try {
      purchases[index] = await client.consume.status(resource)
    } catch (error) {
      if (isPosternError(error, 'ChainMismatch')) cli.note(error.message)
      else noteOutage(cli, 'A pending purchase could not be checked', error)
    }
  }
  if (purchases.length === 0) cli.note('You have no purchase on this service.')
  const rows = purchases.map(({ time, state, price, ...names }) => ({
    ...names,
    cells: [
      names.x402 && state === 'paid' ? 'paid (x402)' : state,
      names.ticket ? 'a ticket' : price ? formatAmount(price) : '',
      formatTime(time),
    ],
  }))
  const width = widthOf(cli.io.stdout)
  await cli.result({ purchases }, recordTable(['STATE', 'PRICE', 'TIME'], rows, { width, fixed: 2 }))
}
