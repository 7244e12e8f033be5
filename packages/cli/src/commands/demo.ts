import { randomBytes } from 'node:crypto'
import { mkdtemp, readFile, rm, writeFile } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { formatAmount } from '@postern/capabilities/money'
import { type LocalStack, startLocal } from '@postern/local'
import { createPublicClient, http } from 'viem'
import type { Cli } from '../cli.ts'
import { passScene } from './demo-pass.ts'
import { DemoRunner } from './demo-runner.ts'
import { x402Scene } from './demo-x402.ts'

const SCHEMA = 'recordings.v1'
const PRICE = 250_000n

/** Runs the story with the real commands, against a whole service that is thrown away afterwards. */
export async function demo(cli: Cli): Promise<void> {
  const folder = await mkdtemp(join(tmpdir(), 'postern-demo-'))
  let local: LocalStack | undefined
  try {
    const runner = new DemoRunner(cli, folder)
    await runner.heading(
      'Starting a service on this machine: a chain with USDC, DynamoDB, S3 and the Lambda handlers.',
    )
    local = await startLocal()
    await writeSamples(runner)
    const publisher = await runner.person('publisher', local.url)
    const sold = await sale(runner, local, publisher)
    const agent = await delegation(runner, local, publisher)
    const pass = await passScene(runner, local, publisher, SCHEMA)
    const x402 = await x402Scene(runner, local, publisher, SCHEMA)
    await cli.result(
      { ...sold, pass, x402, agent },
      '\nThat is the whole story. To try it by hand, start with: postern dev',
    )
  } finally {
    await Promise.all([local?.stop(), rm(folder, { recursive: true, force: true })])
  }
}

async function writeSamples(runner: DemoRunner): Promise<void> {
  const record = (name: string, title: string) => ({
    name,
    fields: { title, audio: { '@type': 'handle', path: 'rain.wav' } },
  })
  const samples = {
    'schema.json': JSON.stringify({ title: { '@type': 'string' }, audio: { '@type': 'handle' } }),
    'records.csv':
      'name,title,audio\ndawn,Dawn chorus in a marsh,dawn.wav\nrain,Rain on a tin roof,rain.wav\n',
    'dawn.wav': randomBytes(200_000),
    'rain.wav': randomBytes(100_000),
    'inside.json': JSON.stringify(record('2027/storm', 'A storm')),
    'outside.json': JSON.stringify(record('2026/drizzle', 'Drizzle')),
    'later.json': JSON.stringify(record('2027/hail', 'Hail')),
  }
  for (const [name, content] of Object.entries(samples)) await writeFile(runner.path(name), content)
}

type Person = Awaited<ReturnType<DemoRunner['person']>>

async function sale(runner: DemoRunner, local: LocalStack, publisher: Person) {
  await runner.heading(
    '1. A publisher lists two recordings. Their titles are public, and their audio is for sale.',
  )
  await publisher.runs(`schema register ${SCHEMA} ./schema.json`)
  await publisher.runs(`publish upload ./records.csv -s ${SCHEMA} -p 0.25usdc`)
  const before = await local.balanceOf(publisher.address)

  await runner.heading('2. A buyer with 1 USDC and no ETH finds one, and is refused its audio.')
  const buyer = await runner.person('buyer', local.url)
  await local.fund(buyer.address, 1_000_000n)
  const record = `${publisher.did} dawn -s ${SCHEMA}`
  await buyer.runs('consume search marsh')
  const refused = await buyer.isRefused(`consume fetch ${record} -o ./bought.wav`, 'AccessDenied')

  await runner.heading(
    '3. The buyer pays, proves in zero knowledge to be one of the payers, and fetches under another key.',
  )
  await buyer.runs(`consume purchase ${record} --max-price 0.25usdc`)
  await buyer.runs(`consume claim ${record}`)
  await buyer.runs(`consume fetch ${record} -o ./bought.wav`)
  const sameBytes = (await readFile(runner.path('bought.wav'))).equals(
    await readFile(runner.path('dawn.wav')),
  )
  await runner.shows(sameBytes, 'The bytes are the ones that the publisher listed.')

  await runner.heading('4. The money went straight to the publisher.')
  await publisher.runs('account sales')
  const earned = (await local.balanceOf(publisher.address)) - before
  const buyerEth = await createPublicClient({ transport: http(local.rpcUrl) }).getBalance(buyer)
  await runner.shows(
    earned === PRICE,
    `On the chain, the publisher's balance has risen by ${formatAmount(earned)}.`,
  )
  await runner.shows(buyerEth === 0n, 'The buyer has no ETH: the service paid the gas.')
  return { refused, sameBytes, price: PRICE, earned, buyerEth }
}

async function delegation(runner: DemoRunner, local: LocalStack, publisher: Person) {
  await runner.heading('5. The publisher lets an agent publish names under 2027/, at 0.10 USDC or more.')
  const { did, key } = await publisher.asks('keygen')
  const limits = `--schema ${SCHEMA} --prefix 2027/ --min-price 0.10usdc --uses 500`
  await publisher.runs(`delegation create ${did} --can publish/upload ${limits} -o ./agent.ucan`)
  const proof = await readFile(runner.path('agent.ucan'), 'base64')
  const agent = runner.shell('agent', { POSTERN_SERVICE: local.url, POSTERN_KEY: key, POSTERN_PROOF: proof })
  const upload = (file: string) => `publish upload ./${file} -s ${SCHEMA} -p 0.10usdc`

  await runner.heading(
    '6. The agent has only its own key and that delegation. It can do this much, and no more.',
  )
  await agent.runs(upload('inside.json'))
  const outsideScope = await agent.isRefused(upload('outside.json'), 'Unauthorized')

  await runner.heading('7. The publisher takes the delegation back, and it ends at once.')
  await publisher.runs('delegation revoke ./agent.ucan')
  const afterRevocation = await agent.isRefused(upload('later.json'), 'Unauthorized')
  const { records } = await publisher.asks<{ records: { name: string }[] }>(`publish list -s ${SCHEMA}`)
  const names = records.map(({ name }) => name)
  await runner.shows(names.join() === '2027/storm,dawn,rain', `The catalogue is ${names.join(', ')}.`)
  return { outsideScope, afterRevocation, catalogue: names }
}
