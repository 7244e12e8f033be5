import { readdirSync } from 'node:fs'
import { lengthOf } from '@postern/cli/output/layout'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { instance, upload } from '../support/catalog.js'
import { commandLine, person, scratch } from '../support/cli.js'
import { startStack } from '../support/stack.js'
import { openWire } from '../support/wire.js'

const files = scratch()
let stack
let wire
let buyer
let films
let notes
beforeAll(async () => {
  stack = await startStack()
  wire = await openWire(stack.url)
  buyer = await person(files, stack.url)
  const text = { '@type': 'string' }
  films = await wire.newPublisher({
    title: text,
    director: text,
    n: { '@type': 'number' },
    plot: text,
    cast: text,
    country: text,
  })
  const long = {
    plot: 'A long story. '.repeat(20),
    cast: 'Many people, and more',
    country: 'Somewhere far away',
  }
  await upload(wire, films, { car: { title: '中非共和国', director: 'Spielberg', n: 8, ...long } })
  await upload(
    wire,
    films,
    { cn: { title: '中国', director: 'Line\nbreak', n: 9, ...long } },
    { price: '900000' },
  )
  notes = await wire.newPublisher()
  for (const name of ['tide-a', 'tide-b']) await wire.publish(notes, name, { content: name })
  await wire.publish(notes, 'tide-dear', { price: '5000000' })
})
afterAll(() => stack.stop().then(files.remove))

const names = ({ records }) => records.map(({ name }) => name)

test.each([
  ['search spielb', ['car']],
  ['search spielb --whole-words', []],
  ['search 中国', ['cn']],
  ['list --where n>=8', ['car', 'cn']],
  ['list --where n>=8 --sort newest', ['cn', 'car']],
  ['list --where n=8.0', ['car']],
  ['list --where n>8 --where n<=9', ['cn']],
])('consume %s', async (line, expected) => {
  expect(names(await buyer.json`consume ${line.split(' ')}`)).toEqual(expected)
})

test.each([
  ['--where n!=8', /one of = >= <= > </],
  ['--where title==x', /one of = >= <= > </],
  ['--where n', /quote it/],
  ['--where directer=x', /Use one of "director"/],
  ['-s nonsense', /Use one of "notes/],
])('%s is an error that names what exists', async (flags, message) => {
  const { code, stderr } = await buyer`consume list ${flags.split(' ')}`
  expect(code).not.toBe(0)
  expect(stderr).toMatch(message)
  expect(stderr).not.toMatch(/There are none/)
})

test('a list has labelled columns that fit a terminal, and in a pipe names each record in full', async () => {
  const { stdout } = await buyer.types('')`consume list -s ${films.schema}`
  const [heading, first, second] = stdout.split('\n')
  expect(heading).toMatch(/^NAME +PRICE +title +n +/)
  const before = (line, text) => lengthOf(line.slice(0, line.lastIndexOf(text)))
  expect([before(first, ' 8 '), before(second, ' 9 ')]).toEqual(Array(2).fill(heading.indexOf(' n ')))
  expect(stdout).toContain(`Owner ${films.did}`)
  const mixed = (await buyer.types('')`consume list`).stdout
  expect(mixed).toMatch(/^NAME +SCHEMA +OWNER +PRICE\s.*No room for: /s)
  for (const line of (stdout + mixed).split('\n')) expect(lengthOf(line), line).toBeLessThanOrEqual(80)
  expect((await buyer`consume search spielberg`).stdout).toContain(`${films.did}  car   ${films.schema}`)
})

test('whoami shows the balance, tells the service nothing else, and works without it', async () => {
  await stack.fund(buyer.address, 1_000_000n)
  const watched = await instance(stack)
  watched.logs.length = 0
  expect((await buyer`whoami --service ${watched.url}`).stdout).toMatch(/balance +1.00 USDC/)
  expect(watched.logs).toMatchObject([{ event: 'read', what: 'balance' }])
  expect(JSON.stringify(watched.logs).toLowerCase()).not.toContain(buyer.address.slice(2).toLowerCase())

  stack.logs.length = 0
  const direct = commandLine({ ...buyer.env, POSTERN_RPC_URL: stack.rpcUrl })
  expect(await direct.json`whoami`).toMatchObject({ balance: '1000000' })
  const bare = { did: buyer.did, address: buyer.address }
  expect(await buyer.json`whoami --offline`).toEqual(bare)
  expect(stack.logs).toEqual([])

  const down = await instance(stack, { rule: () => ({ status: 500 }) })
  expect(await buyer.json`whoami --service ${down.url}`).toEqual(bare)
})

test('several records are bought for one total, past a failure', async () => {
  const out = ['-o', files.path('bought')]
  const balance = () => stack.balanceOf(buyer.address)
  expect((await buyer.error`consume buy --search tide --yes ${out}`).message).toMatch(/needs a limit/)
  expect((await buyer.error`consume buy --search tide --max-total 5usdc ${out}`).name).toBe('PriceTooHigh')
  const declined = await buyer.types('n\n')`consume buy --search tide ${out}`
  expect(declined.stderr).toMatch(
    /tide-a +0.25 USDC +text\/plain, under 10 kB.*Pay up to 5.50 USDC for 3 records/s,
  )
  const single = await buyer.types('n\n')`consume buy ${notes.did} tide-a -s ${notes.schema}`
  expect(single.stderr).toMatch(/text\/plain, under 10 kB.*Pay 0.25 USDC/s)
  expect([declined.code, await balance()]).toEqual([130, 1_000_000n])

  const wanted = [notes.did, 'tide-dear', 'absent', 'tide-a', 'tide-b', 'tide-a', '-s', notes.schema]
  const { code, stdout, stderr } = await buyer.types('y\n')`consume buy ${wanted} ${out} --json`
  expect(stderr.match(/\[y\/N\]/g)).toHaveLength(1)
  const { records, paid, failed } = JSON.parse(stdout)
  expect(records.map(({ name, error }) => [name, error?.name])).toEqual([
    ['absent', 'ResourceNotFound'],
    ['tide-dear', 'InsufficientFunds'],
    ['tide-a', undefined],
    ['tide-b', undefined],
  ])
  expect([code, paid, failed, await balance()]).toEqual([4, '500000', 2, 500_000n])
  expect(readdirSync(files.path('bought')).map((name) => files.read(`bought/${name}`))).toEqual([
    'tide-a',
    'tide-b',
  ])
  expect(await buyer.json`consume buy --search tide --max-price 1usdc ${out}`).toMatchObject({
    paid: '0',
    failed: 0,
  })
})

test('a price that rises after the total was shown is not paid', async () => {
  const { resource } = await wire.publish(notes, 'rising', { price: '1000' })
  const { fields } = await wire.get(`/resources/${resource}`)
  let reads = 0
  const racing = await instance(stack, {
    async rule({ name }) {
      if (name === 'Query record' && ++reads === 2)
        await upload(wire, notes, { rising: fields }, { price: '2000', overwrite: true })
    },
  })
  const { stdout } =
    await buyer`consume buy ${resource} --max-total 1usdc -o ${files.folder} --service ${racing.url} --json`
  expect(JSON.parse(stdout)).toMatchObject({ paid: '0', records: [{ error: { name: 'PriceTooHigh' } }] })
})
