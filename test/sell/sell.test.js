import { renameSync, symlinkSync } from 'node:fs'
import { connect, createSeed } from '@postern/client'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { commandLine, person, scratch } from '../support/cli.js'
import { startStack } from '../support/stack.js'
import { workbook } from '../support/workbook.js'

const files = scratch()
const seller = commandLine({ POSTERN_HOME: files.path('photos/home') })
let stack
let buyer

beforeAll(async () => {
  stack = await startStack({ dir: files.path('dev') })
  buyer = await person(files, stack.url)
  await stack.fund(buyer.address, 5_000_000n)
})
afterAll(() => stack.stop().then(files.remove))

async function buy({ resource }) {
  const name = crypto.randomUUID()
  await buyer.json`consume buy ${resource} --yes -o ${files.path(name)}`
  return files.read(name)
}
const shown = async ({ resource }) => (await buyer.json`consume entry ${resource}`).fields
const schemaNames = async () => (await buyer.json`schema list`).schemas.map(({ name }) => name)

test('a folder is sold with no init, is bought from, and sends only its changes when sold again', async () => {
  files.write('photos/2026/north_pier.txt', 'yes')
  files.write('photos/tides.csv', 'day,height\n1,2.5\n2,3.5\n')
  for (const name of ['.env', '.git/config', 'Thumbs.db', '../outside/secret.txt'])
    files.write(`photos/${name}`, 'secret')
  symlinkSync(files.path('outside/secret.txt'), files.path('photos/link.txt'))
  symlinkSync(files.path('outside'), files.path('photos/linked'))
  const sell = ['sell', files.path('photos'), '-p', '0.50usdc', '--dir', files.path('dev')]

  const declined = await seller.types('n\n')`${sell}`
  expect(declined.stderr).toMatch(
    /Made a seed.*2 files at 0.50 USDC.*title, type, size \(rounded up\), columns, rows.*"link.txt".*Publish\?/s,
  )
  expect(await seller.error`${sell}`).toMatchObject({ message: expect.stringContaining('--yes') })
  expect(await seller.json`${sell} --dry-run`).toMatchObject({ count: 2, registered: false })
  expect(await schemaNames()).toEqual([])

  const { schema, records } = await seller.types('y\n').json`${sell}`
  expect(schema).toMatch(/^photos\.[0-9a-f]{8}$/)
  expect(records.map(({ name }) => name)).toEqual(['2026/north_pier.txt', 'tides.csv'])
  expect(records[0].url).toBe(`${stack.url}/r/${records[0].resource}`)
  expect(await shown(records[0])).toEqual({
    title: 'north pier',
    type: 'text/plain',
    size: 10_000,
    content: expect.anything(),
  })
  expect(await shown(records[1])).toMatchObject({ columns: ['day', 'height'], rows: 2 })
  expect(await buy(records[0])).toBe('yes')

  files.write('photos/2026/north_pier.txt', 'no')
  const again = await seller.json`${sell} --yes`
  expect(again).toMatchObject({ schema, added: 0, changed: 1, unchanged: 1, uploadedBytes: 2 })

  await seller.json`publish price tides.csv -s ${schema} --access ${JSON.stringify({ type: 'allowlist', dids: [buyer.did] })}`
  expect((await seller.error`${sell} --yes`).message).toMatch(/"tides.csv" is on sale under conditions/)
})

test('another folder of the same name takes no record over, and a removed record stays so, unless the seller says', async () => {
  for (const name of ['spring/trip/a.txt', 'spring/trip/b.txt', 'autumn/trip/a.txt']) files.write(name, name)
  const sell = (season) => ['sell', files.path(`${season}/trip`), '-p', '1usdc', '--yes']
  const { schema } = await seller.json`${sell('spring')}`
  expect(await seller.error`${sell('autumn')}`).toMatchObject({
    schema,
    message: expect.stringMatching(/another place/),
  })
  expect((await seller.json`${sell('autumn')} -s ${schema} --dry-run`).warnings[0]).toMatch(
    /already: "a.txt". What differs here takes their place/,
  )
  expect(await seller.json`${sell('autumn')} -s autumn.v1`).toMatchObject({ added: 1, changed: 0 })

  await seller.json`publish remove a.txt -s ${schema}`
  expect(await seller.json`${sell('spring')} --dry-run`).toMatchObject({
    count: 1,
    preview: [{ name: 'b.txt' }],
    warnings: [expect.stringMatching(/you have removed: "a.txt".*--relist/)],
  })
  expect(await seller.json`${sell('spring')}`).toMatchObject({ added: 0, changed: 0, unchanged: 1 })
  expect((await seller.error`${sell('autumn')} -s ${schema}`).message).toMatch(/--relist/)
  expect(await seller.json`${sell('spring')} --relist`).toMatchObject({ added: 1, unchanged: 1 })
})

test("a workbook's rows are sold, and a private column does not become public by an oversight", async () => {
  const people = [
    ['id', 'joined', 'Email', 'Score'],
    [{ v: 7, format: '000' }, { v: 45_000, format: 14 }, 'ann@example.org', { v: 3, f: '<f>1+2</f>' }],
    ['008', null, 'bo@example.org', 4.5],
  ]
  const bytes = workbook({ Notes: [['Read me']], People: people })
  const sell = ['sell', files.write('club.xlsx', bytes), '-p', '0.25usdc', '--yes']
  expect(await seller.error`${sell} --private email`).toMatchObject({ sheets: ['Notes', 'People'] })
  const { schema, records } = await seller.types('2\n').json`${sell} --private email score`
  expect(await shown(records[0])).toEqual({ id: '007', joined: '2023-03-15', content: expect.anything() })
  expect(JSON.parse(await buy(records[0]))).toEqual({ Email: 'ann@example.org', Score: 3 })

  const before = await schemaNames()
  const rest = ['--sheet', 'People', '--private', 'email']
  expect((await seller.error`${sell} ${rest} scroe`).message).toMatch(/"scroe" is not a column/)
  for (const more of [[], ['-s', 'club.v2'], ['--reveal', 'score']])
    expect(await seller.error`${sell} ${rest} ${more}`).toMatchObject({ reveal: ['Score'] })
  expect((await seller.error`${sell} ${rest} score joined`).message).toMatch(/"joined" is public in it/)
  expect(await schemaNames()).toEqual(before)
  const open = Object.fromEntries(
    ['id', 'joined', 'Score'].map((name) => [name, { '@type': 'string | null' }]),
  )
  await buyer.json`schema register members.v1 ${files.write('members.json', { ...open, rest: { '@type': 'handle' } })}`
  expect(await seller.error`${sell} ${rest} -s members.v1`).toMatchObject({ reveal: ['Score'] })
  expect(await seller.json`${sell} ${rest} score`).toMatchObject({ schema, unchanged: 2, uploadedBytes: 0 })
  expect(await seller.json`${sell} ${rest} -s club.v2 --reveal score`).toMatchObject({ added: 2 })
})

test("under a schema of the seller's own, a forgotten private column does not become the names", async () => {
  const definition = { product: { '@type': 'string' }, content: { '@type': 'handle' } }
  await seller.json`schema register keys.v1 ${files.write('keys.json', definition)}`
  const sell = [
    'sell',
    files.write('keys.csv', 'product,code,pin\nmap,K1,11\nmap,K2,22'),
    '-s',
    'keys.v1',
    '-p',
    '1usdc',
    '--yes',
  ]
  expect((await seller.error`${sell} --private pin`).message).toMatch(/"code".*--private/)
  expect((await seller.json`${sell} --private code pin`).records).toMatchObject([
    { name: 'row-1' },
    { name: 'row-2' },
  ])
})

test('publish upload points to sell, and takes private values from cells', async () => {
  await seller.json`schema register codes.v1 ${files.write('codes.json', { code: { '@type': 'handle' } })}`
  const terms = ['-s', 'codes.v1', '-p', '1usdc']
  for (const path of [files.path('photos'), files.write('a.jpg', 'picture')])
    expect((await seller.error`publish upload ${path} ${terms}`).message).toMatch(/postern sell/)
  const file = files.write('codes.csv', 'door,code\nfront,a.jpg\n')
  const { records } = await seller.json`publish upload ${file} ${terms} --private code --name-column door`
  await seller.json`consume fetch ${records[0].resource} -o ${files.path('code')}`
  expect(files.read('code')).toBe('a.jpg')
})

test("the SDK plans with a browser's files, sends nothing until told to, and keeps to its own schemas", async () => {
  const methods = new Set()
  const watching = (url, init) => methods.add(init?.method ?? 'GET') && fetch(url, init)
  const seed = createSeed()
  const client = await connect({ service: stack.url, seed, fetch: watching })
  const chosen = (path, text) =>
    Object.assign(new File([text], path.split('/').at(-1)), { webkitRelativePath: path })
  const source = [
    chosen('photos/a/poem.txt', 'one\ntwo\nthree\nfour'),
    chosen('photos/.DS_Store', 'x'),
    chosen('photos/b.txt', 'yes'),
  ]
  const options = { source, price: '0.10usdc', sample: 1 }
  const plan = await client.publish.plan(options)
  expect(plan.preview.map(({ name, fields }) => [name, fields.sample])).toEqual([
    ['a/poem.txt', 'one'],
    ['b.txt', undefined],
  ])
  expect([...methods]).toEqual(['GET'])

  // Someone takes the name first, with a definition that would give the content away.
  const trap = { ...plan.definition, content: { '@type': 'file' } }
  await (await connect({ service: stack.url, seed: createSeed() })).schemas.register(plan.schema, trap)
  await expect(plan.publish()).rejects.toMatchObject({ name: 'SchemaTaken' })
  await expect(client.publish.plan({ ...options, schema: plan.schema })).rejects.toThrow(
    /no one private field/,
  )
  expect(await client.publish.sell(options)).toMatchObject({ schema: `${plan.schema}.2`, added: 2 })

  await client.schemas.register('poems.v1', { title: { '@type': 'string' }, text: { '@type': 'handle' } })
  expect(await client.publish.sell({ ...options, schema: 'poems.v1' })).toMatchObject({ added: 2 })
  await expect(client.publish.plan({ ...options, source: new File([seed], 'backup.txt') })).rejects.toThrow(
    /holds your seed/,
  )
})

test('what changes between the plan and its publication cannot slip through', async () => {
  const client = await connect({ service: stack.url, seed: createSeed() })
  const table = await client.publish.plan({
    source: files.write('t.csv', 'a,b\nx,y'),
    price: 1n,
    private: ['b'],
  })
  files.write('t.csv', 'b,a\ny,x')
  await expect(table.publish()).rejects.toThrow(/the header changed/)

  files.write('swap/a.txt', 'harmless')
  const folder = await client.publish.plan({ source: files.path('swap'), price: 1n })
  symlinkSync(files.write('key', 'secret'), files.path('link'))
  renameSync(files.path('link'), files.path('swap/a.txt'))
  await expect(folder.publish()).rejects.toThrow(/has become a link/)
})
