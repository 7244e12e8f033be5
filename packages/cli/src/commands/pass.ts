import { createReadStream } from 'node:fs'
import { PosternError, quote } from '@postern/capabilities/errors'
import { limits } from '@postern/capabilities/limits'
import { formatAmount } from '@postern/capabilities/money'
import { parse } from '@postern/capabilities/parse'
import { type DID, Did, Hash, type Hex } from '@postern/capabilities/scalars'
import type { Client, HeldPass, Pass, PassRef } from '@postern/client'
import { causeOf } from '@postern/client/file-error'
import { hasEnded } from '@postern/client/passes/list'
import { ticketsInEnvironment } from '@postern/home/passes'
import { openSession } from '@postern/home/session'
import type { Cli } from '../cli.ts'
import { count, table } from '../output/layout.ts'
import { coverOf, describeCrowd, describeLeft, offerTable, ticketsIn } from '../output/passes.ts'
import { saveOutput } from '../output/save.ts'
import { readStdin } from '../prompt.ts'
import { agreeTo, type PaymentFlags, type ProofFlags, payingWith, provingWith } from './payment.ts'

function passRef(owner: string, name: string | undefined): PassRef {
  if (name !== undefined) return { owner: parse(Did, owner, 'the owner'), name }
  if (owner.startsWith('0x')) return parse(Hash, owner, "the pass's id")
  throw new PosternError('InvalidArguments', 'Name the pass as <owner> <name>, or by its id.')
}

export async function buy(cli: Cli, flags: PaymentFlags & { again?: boolean }, owner: string, name?: string) {
  const ref = passRef(owner, name)
  const paying = await payingWith(cli, flags)
  const { client } = await openSession(cli, { needs: 'seed', rpcUrl: flags.rpcUrl })
  const pass = await client.passes.get(ref)
  const bought = await client.passes.buy(ref, {
    ...paying,
    maxPrice: flags.maxPrice ?? pass.price,
    again: flags.again,
    confirm(offer) {
      cli.note(`The pass opens ${ticketsIn(pass)}, and covers ${coverOf(pass)}.`)
      return agreeTo(cli, flags, offer)
    },
  })
  const { outcome, price, transaction, left } = bought
  if (outcome === 'owned' && left === 0) cli.note('To pay for it once more, add --again.')
  await cli.result(
    bought,
    outcome === 'paid'
      ? `Paid ${formatAmount(price)}${transaction ? ` in transaction ${transaction}` : ''}. You have the pass, with ${describeLeft(left)}.`
      : `You have this pass, with ${describeLeft(left)}, so nothing was paid.`,
  )
}

async function offersOf({ passes }: Client, owner: DID, schema: string | undefined): Promise<Pass[]> {
  const all: Pass[] = []
  for await (const pass of passes.list({ owner, schema })) all.push(pass)
  return all
}

const NAMING_PAGES = 10

/** Names come from the start of the whole catalogue: asking for each record would show the service that they belong together. */
async function namesUnder({ consume }: Client, { owner, schema }: Pass): Promise<Map<Hex, string>> {
  const names = new Map<Hex, string>()
  let cursor: string | undefined
  for (let pages = 0; pages === 0 || (cursor && pages < NAMING_PAGES); pages++) {
    const page = await consume.search({ owner, schema, cursor, limit: limits.pageSize }).page()
    for (const { resource, name } of page.items) names.set(resource, name)
    cursor = page.cursor
  }
  return names
}

export async function ls(cli: Cli, { schema }: { schema?: string }, owner?: string): Promise<void> {
  const { client, seed, key } = await openSession(cli)
  if (owner !== undefined) {
    const offered = await offersOf(
      client,
      owner === 'me' ? client.did : parse(Did, owner, 'the owner'),
      schema,
    )
    if (offered.length === 0) cli.note('There are none.')
    return cli.result({ offered }, offerTable(offered))
  }
  const held = []
  for (const one of await client.passes.restore()) {
    if (schema !== undefined && one.pass.schema !== schema) continue
    const names = one.opened.length > 0 ? await namesUnder(client, one.pass) : undefined
    held.push({
      ...one,
      opened: one.opened.map((opened) => ({ ...opened, name: names?.get(opened.resource) })),
    })
  }
  const offered = seed || key ? await offersOf(client, client.account.publisher(), schema) : []
  if (held.length + offered.length === 0)
    cli.note("You hold no pass, and offer none. See a publisher's with: postern pass ls <owner>")
  const tables = [
    table(
      ['HELD', 'LEFT', 'GIVEN', 'OPENED', 'COVERS', 'ID'],
      held.map(({ pass, left, given, opened }) => [
        pass.name,
        left ?? 'any',
        given,
        opened.length,
        coverOf(pass),
        pass.pass,
      ]),
    ),
    table(
      ['OPENED', 'PASS', 'BY'],
      held.flatMap(({ pass, opened }) =>
        opened.map(({ name, resource, given }) => [
          name ?? resource,
          pass.name,
          given ? 'a given ticket' : 'you',
        ]),
      ),
    ),
    offerTable(offered),
  ]
  await cli.result({ held, offered }, tables.filter(Boolean).join('\n\n'))
}

async function onlyPass({ passes }: Client): Promise<Hex> {
  const canGive = ({ purchases, left, pass }: HeldPass) => purchases > 0 && left !== 0 && !hasEnded(pass)
  const known = (await passes.held()).filter(canGive)
  const [first, second] = known.length > 0 ? known : (await passes.restore()).filter(canGive)
  if (!first)
    throw new PosternError('NoTickets', 'You hold no pass with tickets left. Buy one with: postern pass buy')
  if (second)
    throw new PosternError(
      'InvalidArguments',
      'You hold several passes. Name one by its id, which `postern pass ls` shows.',
    )
  return first.pass.pass
}

export async function give(
  cli: Cli,
  { tickets: number, output, ...flags }: ProofFlags & { tickets: number; output?: string },
  owner?: string,
  name?: string,
): Promise<void> {
  const { client } = await openSession(cli, { needs: 'seed', rpcUrl: flags.rpcUrl })
  const pass = await client.passes.get(owner === undefined ? await onlyPass(client) : passRef(owner, name))
  const made = () =>
    client.passes.give(pass, {
      ...provingWith(cli, flags),
      tickets: number,
      onProgress: ({ note }) => cli.progress(() => `Proving ticket ${note}`),
    })
  let tickets = ''
  // The file is opened first, so that no ticket is set aside for a string that cannot be written.
  async function* content() {
    tickets = await made()
    yield new TextEncoder().encode(`${tickets}\n`)
  }
  const path = output && output !== '-' ? await saveOutput(output, content(), 0o600) : undefined
  tickets ||= await made()
  cli.note(
    `Whoever has this string can open ${count(number, 'record')} of ${quote(pass.name)}. Hand it over in POSTERN_TICKETS, or for: postern pass add`,
  )
  if (pass.holders === 1) cli.note(describeCrowd(1))
  if (number > 1) cli.note('The operator may be able to tell that these tickets were given together.')
  await cli.result(
    { pass: pass.pass, count: number, ...(path ? { path } : { tickets }) },
    path ? `Wrote ${path}` : tickets,
  )
}

/** No error repeats the argument, which may be a damaged string of tickets. */
async function textIn(cli: Cli, source: string): Promise<string> {
  if (source === '-') return String(await readStdin(cli))
  if (/^\s*postern-tickets-\d+\.[\w\s-]{64}/.test(source)) return source
  try {
    return Buffer.concat(await createReadStream(source, { end: 256 * 1024 }).toArray()).toString()
  } catch (error) {
    throw new PosternError(
      'InvalidFile',
      `The file of tickets cannot be read: ${causeOf(error)}. Name a file, or - for stdin.`,
    )
  }
}

export async function add(cli: Cli, _options: object, source: string): Promise<void> {
  const text = await textIn(cli, source)
  const { client, home, seed } = await openSession(cli)
  if (!home || (!seed && ticketsInEnvironment(cli).length > 0)) {
    throw new PosternError(
      'InvalidConfiguration',
      'This run keeps nothing in a home folder. Put the string in POSTERN_TICKETS, with commas between several.',
    )
  }
  const held = await client.passes.add(text)
  await cli.result(
    held,
    `You have ${describeLeft(held.left)} of ${quote(held.pass.name)}, which covers ${coverOf(held.pass)}.`,
  )
}
