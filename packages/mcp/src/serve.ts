import { once } from 'node:events'
import { McpServer } from '@modelcontextprotocol/sdk/server/mcp.js'
import { StdioServerTransport } from '@modelcontextprotocol/sdk/server/stdio.js'
import { formatAmount } from '@postern/capabilities/money'
import { Cli } from '@postern/cli/cli'
import { readProfile, serviceOf } from '@postern/home/profile'
import manifest from '../../../package.json' with { type: 'json' }
import { connector } from './connection.ts'
import { createDelivery } from './delivery.ts'
import { mandateOf } from './mandate.ts'
import { type Flags, settingsOf } from './settings.ts'
import { addAccounts } from './tools/accounts.ts'
import { addFinding } from './tools/find.ts'
import { addBuy, addFetch } from './tools/obtain.ts'
import { addPublishing } from './tools/publish.ts'
import { NOTICE } from './untrusted.ts'

const WITH_WALLET =
  'Call search to find a record, then buy to pay for it and get its content. Buy only what the user asked for.'
const WITHOUT_WALLET =
  'Call search to find a record, then fetch for its content. This server has no wallet, so it cannot buy.'

/** `postern mcp`. It ends when its client closes stdin. */
export async function serve(cli: Cli, flags: Flags): Promise<void> {
  const profile = await readProfile(cli)
  const service = await serviceOf(cli, profile)
  const settings = await settingsOf(cli, profile, flags)
  const mandate = await mandateOf(cli, profile, flags.publisher)

  const instructions = `Postern is a market for data, priced in USDC (1 USDC is 1 US dollar). ${profile.seed ? WITH_WALLET : WITHOUT_WALLET} ${NOTICE}`
  const server = new McpServer({ name: 'postern', version: manifest.version }, { instructions })
  // Closing also ends the requests that belong to no call's signal, so that nothing keeps the process alive.
  const closing = new AbortController()
  const { stdin, stdout, signal } = cli.io
  const within = new Cli({ ...cli.io, signal: closing.signal }, cli.options)
  const host = { server, settings, connect: connector(within, settings, mandate?.publisher) }
  const deliver = createDelivery(host)
  addFinding(host)
  if (profile.seed) addBuy(host, deliver)
  addFetch(host, deliver)
  if (profile.seed) addAccounts(host)
  if (mandate) addPublishing(host, mandate)

  const close = () => closing.abort()
  const closed = once(closing.signal, 'abort')
  signal.addEventListener('abort', close)
  stdin.once('end', close).once('error', close)
  stdout.once('error', close)
  server.server.onclose = close
  await server.connect(new StdioServerTransport(stdin, stdout))
  const { budget } = settings
  cli.note(
    `Serving ${service} over MCP, with ${budget === undefined ? 'no budget' : `a budget of ${formatAmount(budget)} for all runs together`}.`,
  )
  if (!signal.aborted) await closed
  await server.close()
}
