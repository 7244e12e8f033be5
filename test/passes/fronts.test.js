// The command line and the MCP server, on one pass of two tickets.
import { existsSync, statSync } from 'node:fs'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { commandLine, person, scratch } from '../support/cli.js'
import { agent } from '../support/mcp.js'
import { startStack } from '../support/stack.js'

const files = scratch()
let [stack, publisher, reader, pass, resources] = []

beforeAll(async () => {
  stack = await startStack()
  ;[publisher, reader] = [await person(files, stack.url), await person(files, stack.url)]
  await stack.fund(reader.address, 5_000_000n)
  for (const name of ['a', 'b', 'c']) files.write(`notes/${name}.txt`, `note ${name}`)
  const { records } = await publisher.json`sell ${files.path('notes')} -s notes -p 0.75usdc --yes`
  resources = records.map(({ resource }) => resource)
  pass = await publisher.json`pass offer two -s notes -p 1usdc --tickets 2 --until 30d`
})
afterAll(async () => {
  files.remove()
  await stack.stop()
})

test('an agent buys no pass that might end before it has the holders to spend a ticket', async () => {
  const server = await agent(reader.env, '--budget', '1.5usdc', '--min-anonymity', '2')
  expect(await server.call('buy_pass', { pass: pass.pass, max_price: '1 USDC' })).toMatchObject({
    error: 'GroupTooSmall',
  })
  expect(await stack.balanceOf(reader.address)).toBe(5_000_000n)
})

test('a pass is mentioned where it covers a record, and counts against the budget of an agent that buys it', async () => {
  const mention = `postern pass buy ${pass.pass}`
  expect((await reader`consume entry ${resources[0]}`).stdout).toContain(mention)
  expect((await reader`consume buy ${resources[0]}`).stderr).toContain(mention)
  expect((await reader`pass ls ${publisher.did}`).stdout).toMatch(/two +1\.00 USDC +2 +0 +yes/)

  const server = await agent(reader.env, '--budget', '1.5usdc')
  expect((await server.call('inspect', { resource: resources[0] })).passes).toMatchObject([
    { pass: pass.pass, tickets: 2 },
  ])
  const buy = () => server.call('buy_pass', { pass: pass.pass, max_price: '1 USDC', again: true })
  expect(await buy()).toEqual({
    outcome: 'paid',
    paid: '1.00 USDC',
    tickets_left: 2,
    budget_left: '0.50 USDC',
  })
  expect(await buy()).toMatchObject({ outcome: 'owned', budget_left: '0.50 USDC' })
  expect(await server.call('budget')).toMatchObject({ spent: '1.00 USDC', pending: '0.00 USDC' })
})

test("an agent with no budget does not spend the user's tickets", async () => {
  const server = await agent(reader.env)
  expect(await server.call('buy', { resource: resources[0], max_price: '1 USDC' })).toMatchObject({
    error: 'BudgetExceeded',
  })
  expect((await server.call('list_passes')).held).toMatchObject([{ tickets_left: 2 }])
})

test('buy spends a ticket and says so, and two runs that share a home spend one between them', async () => {
  expect(await reader.error`consume buy ${resources[0]} --min-anonymity 2`).toMatchObject({
    name: 'GroupTooSmall',
  })
  expect(await reader.error`consume buy ${resources[0]} --no-ticket --max-price 0`).toMatchObject({
    name: 'PriceTooHigh',
  })
  const runs = await Promise.all([
    reader`consume buy ${resources[0]}`,
    reader`consume buy ${resources[0]} --max-total 0 -o ${files.path('got/')}`,
  ])
  expect(runs).toMatchObject([{ code: 0, stdout: 'note a' }, { code: 0 }])
  expect(runs.map(({ stderr }) => stderr).join()).toMatch(/Spent a ticket.*1 ticket left/)
  expect((await reader.json`pass ls`).held).toMatchObject([{ left: 1 }])
  expect(await stack.balanceOf(reader.address)).toBe(4_000_000n)
})

test('an agent with only a given ticket opens one record, and leaves no home behind', async () => {
  expect(await reader.error`pass give --tickets 1 -o ${files.path('got/')}`).toMatchObject({ code: 2 })
  const { path } = await reader.json`pass give --tickets 1 -o ${files.path('tickets.txt')}`
  expect(statSync(path).mode & 0o077).toBe(0)
  const env = { POSTERN_SERVICE: stack.url, POSTERN_HOME: files.path('none') }
  const server = await agent({ ...env, POSTERN_TICKETS: files.read('tickets.txt') })
  expect(Object.keys(server.tools)).not.toContain('buy_pass')
  expect(await server.call('buy', { resource: resources[1] })).toMatchObject({
    outcome: 'ticket',
    tickets_left: 0,
    untrusted: { text: 'note b' },
  })
  expect(await server.call('buy', { resource: resources[2] })).toMatchObject({ error: 'NoTickets' })
  expect(server.heard()).not.toContain(files.read('tickets.txt').slice(30, 90))
  expect(existsSync(env.POSTERN_HOME)).toBe(false)

  const friend = commandLine(env)
  expect(await friend.pipes(files.read('tickets.txt')).json`pass add -`).toMatchObject({ left: 0 })
  expect((await friend`consume buy ${resources[1]}`).stdout).toBe('note b')
})

test('a restored seed lists what was opened and by whom, and the publisher sees sales and counts', async () => {
  const restored = commandLine({ POSTERN_HOME: files.path('restored') })
  await restored.pipes((await reader.json`seed`).seed).json`init --restore --service ${stack.url}`
  const { stdout } = await restored`pass ls`
  expect(stdout).toMatch(/a\.txt +two +you/)
  expect(stdout).toMatch(/b\.txt +two +a given ticket/)
  expect((await restored`pass buy ${publisher.did} two`).stderr).toContain('--again')
  expect((await publisher`account sales`).stdout).toContain('two (pass)')
  expect((await publisher.json`account openings`).openings).toEqual(
    ['a.txt', 'b.txt'].map((name, i) => ({ resource: resources[i], schema: 'notes', name, count: 1 })),
  )
})

test('buying a used-up pass again counts against the budget again', async () => {
  await reader.json`pass ls`
  const buy = async (budget) =>
    (await agent(reader.env, '--budget', budget)).call('buy_pass', {
      pass: pass.pass,
      max_price: '1 USDC',
      again: true,
    })
  expect(await buy('1.5usdc')).toMatchObject({ error: 'BudgetExceeded' })
  expect(await buy('2usdc')).toMatchObject({ outcome: 'paid', budget_left: '0.00 USDC' })
  expect(await publisher.json`pass withdraw two`).toMatchObject({ forSale: false, holders: 2 })
})
