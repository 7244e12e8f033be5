import { once } from 'node:events'
import type { Readable, Writable } from 'node:stream'
import { McpServer } from '@modelcontextprotocol/sdk/server/mcp.js'
import { formatAmount } from '@postern/capabilities/money'
import type { Front } from '@postern/home/front'
import { wasGivenTickets } from '@postern/home/passes'
import { readProfile, serviceOf } from '@postern/home/profile'
import manifest from '../../../package.json' with { type: 'json' }
import { delegatedAuthority } from './authority.ts'
import { connector } from './connection.ts'
import { createDelivery } from './delivery.ts'
import { type Flags, settingsOf } from './settings.ts'
import { addAccounts } from './tools/accounts.ts'
import { addFinding } from './tools/find.ts'
import { addBuy, addFetch } from './tools/obtain.ts'
import { addBuyPass, addListPasses } from './tools/passes.ts'
import { addPublishing } from './tools/publish.ts'
import { CompatibleTransport } from './transport.ts'
import { NOTICE } from './untrusted.ts'

const WITH_WALLET =
  'Call search to find a record, then buy to pay for it and get its content. Buy only what the user asked for.'
const WITH_TICKETS =
  'Call search to find a record, then buy to spend a ticket on it and get its content. This server has a few tickets and no wallet.'
const WITHOUT_WALLET =
  'Call search to find a record, then fetch for its content. This server has no wallet, so it cannot buy.'

/** `postern mcp`. It ends when its client closes stdin. */
export async function serve(
  front: Front & { io: { stdin: Readable; stdout: Writable } },
  flags: Flags,
): Promise<void> {
  const profile = await readProfile(front)
  const service = await serviceOf(front, profile)
  const settings = await settingsOf(front, profile, flags)
  const authority = await delegatedAuthority(front, profile, flags.publisher)

  const canBuy = Boolean(profile.seed) || (await wasGivenTickets(front, profile))
  const instructions = `Postern is a market for data, priced in USDC (1 USDC is 1 US dollar). ${profile.seed ? WITH_WALLET : canBuy ? WITH_TICKETS : WITHOUT_WALLET} ${NOTICE}`
  const server = new McpServer({ name: 'postern', version: manifest.version }, { instructions })
  // Closing also ends the requests that belong to no call's signal, so that nothing keeps the process alive.
  const closing = new AbortController()
  const { stdin, stdout, env, signal } = front.io
  const within = { io: { env, signal: closing.signal }, options: front.options, note: front.note.bind(front) }
  const host = { server, settings, connect: connector(within, settings, authority?.publisher) }
  const deliver = createDelivery(host)
  addFinding(host)
  if (canBuy) addBuy(host, deliver, Boolean(profile.seed))
  addFetch(host, deliver)
  if (profile.seed) addAccounts(host)
  if (canBuy) addListPasses(host)
  if (profile.seed) addBuyPass(host)
  if (authority) addPublishing(host, authority)

  const close = () => closing.abort()
  const closed = once(closing.signal, 'abort')
  signal.addEventListener('abort', close)
  stdin.once('end', close).once('error', close)
  stdout.once('error', close)
  server.server.onclose = close
  await server.connect(new CompatibleTransport(stdin, stdout))
  const { budget } = settings
  front.note(
    `Serving ${service} over MCP, with ${budget === undefined ? 'no budget' : `a budget of ${formatAmount(budget)} for all runs together`}.`,
  )
  if (!signal.aborted) await closed
  await server.close()
}
