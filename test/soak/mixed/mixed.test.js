import { isPosternError } from '@postern/capabilities/errors'
import { createKeyedMutex } from '@postern/capabilities/mutex'
import { spentId } from '@postern/capabilities/ticket'
import { Identity } from '@semaphore-protocol/identity'
import { ed25519 } from '@ucanto/principal'
import pMap from 'p-map'
import { privateKeyToAddress } from 'viem/accounts'
import { expect, onTestFinished, test } from 'vitest'
import { offerPass, possessionOf, redeem } from '../../support/passes.js'
import { payerOnly, salesOf, soundMembersOf, transfersTo, until } from '../../support/purchases.js'
import { startStack } from '../../support/stack.js'
import { inSeconds, newKey, newSalt, newWallet, openWire, refusalOf } from '../../support/wire.js'
import { outcomeOf, paying, urlOf } from '../../support/x402.js'
import { startChild } from '../processes.js'
import { startFleet } from './fleet.js'

const BUYERS = Number(process.env.BUYERS ?? 2000)
if (!Number.isInteger(BUYERS) || BUYERS < 50) throw new Error('BUYERS must be a whole number, 50 or more.')
const AT_ONCE = Math.min(100, BUYERS >> 2)
const PROCESSES = 3
const RECORDS = 4
const TICKETS = 2
/** Each wallet could pay several times over, so a second charge would go through. */
const FUNDS = 2_000_000n
const KILL_EVERY = Math.min(100, BUYERS >> 2)
/** Spending a ticket takes so many writes, and a process dies after each of them in turn. */
const TICKET_WRITES = 3

/** Of ten buyers, one takes a pass, three pay by x402 and six buy singly. A proof costs seconds, so few make one. */
function planFor(i) {
  if (i % 10 === 0) return { way: 'pass', proves: i % 40 === 0 }
  return { way: i % 10 <= 3 ? 'x402' : 'single', proves: i % 100 === 5 }
}

const sorted = (items, pick) => items.map(pick).sort()

test(`${BUYERS} buyers in three ways, while processes die: the books equal the chain, and each ticket opens one record`, async () => {
  const stack = await startStack({
    settings: {
      POSTERN_CONFIRMATIONS: '2',
      POSTERN_BLOCK_MILLISECONDS: '1000',
      POSTERN_PATIENCE_MILLISECONDS: '10000',
      POSTERN_DAILY_GAS_BUDGET: String(10n ** 20n),
    },
  })
  onTestFinished(() => stack.stop())
  const wire = await openWire(stack.url)
  const publisher = await wire.newPublisher()
  const records = await pMap(Array(RECORDS).keys(), (i) => wire.publish(publisher, `record-${i}`), {
    concurrency: 1,
  })
  const pass = await offerPass(wire, publisher, 'pair', { tickets: TICKETS })
  const buyers = []
  for (let i = 0; i < BUYERS; i++) {
    const plan = planFor(i)
    const wallet = newWallet()
    await stack.fund(wallet.address, FUNDS)
    buyers.push({ ...plan, wallet, goods: plan.way === 'pass' ? pass : records[i % RECORDS] })
  }
  const relayer = privateKeyToAddress(stack.settings.POSTERN_RELAYER_KEY)
  await stack.chain.setBalance({ address: relayer, value: 10n ** 21n })

  const fleet = await startFleet(stack.settings, PROCESSES)
  const prover = startChild('prover-process.js')
  const withLock = createKeyedMutex()
  const prove = ({ identity, goods: { resource } }, what) =>
    withLock('prover', () => prover.ask({ url: stack.url, identity: identity.export(), resource, ...what }))
  await stack.chain.setAutomine(false)
  await stack.chain.setIntervalMining({ interval: 1 })

  async function register(buyer) {
    const isReal = buyer.way === 'pass' || buyer.proves
    Object.assign(buyer, isReal ? { identity: new Identity(), salt: newSalt() } : payerOnly(buyer.wallet))
    const nb = await wire.offer(buyer, buyer.goods, { validBefore: String(inSeconds(3600)) })
    if (buyer.way === 'pass') nb.possession = possessionOf(buyer.identity)
    buyer.report = await fleet.persist(async ({ wire }) => {
      const report = await wire.register(nb)
      return report.status === 'paid' && report
    })
  }

  /** The stock client signs a fresh authorization at each try. */
  async function payByX402({ wallet, goods }) {
    const outcome = await fleet.persist(async (service) => {
      const outcome = await outcomeOf(paying(wallet)(urlOf(service, goods)))
      return !outcome.startsWith('503 ') && outcome
    })
    expect(outcome).toBe(goods.content)
  }

  async function claim(buyer) {
    const holder = await newKey()
    const { nb } = await prove(buyer, { holder: holder.did() })
    await fleet.persist(({ wire }) => wire.call(holder, 'consume/claim', nb))
    expect(await wire.read(holder, buyer.goods)).toBe(buyer.goods.content)
  }

  const spent = []
  let begun = 0
  /** Tries to open two records with one ticket, at two processes at once. */
  async function spendTwice(buyer, number) {
    const { key, nb } = await prove(buyer, { ticket: number })
    const ticket = { key: ed25519.parse(key), nb }
    const n = begun++
    const tries = await pMap([n, n + 1], async (i) => ({
      record: records[i % RECORDS],
      holder: await newKey(),
    }))
    const present =
      ({ record, holder }) =>
      ({ wire }) =>
        redeem(wire, ticket, record, holder)
    const isCut = n % 25 < TICKET_WRITES
    if (isCut) await fleet.dieAfter(1 + (n % 25), present(tries[0]))
    const opened = await pMap(tries, (attempt) =>
      fleet.persist(present(attempt)).then(
        () => true,
        (error) => (isPosternError(error, 'TicketSpent') ? false : Promise.reject(error)),
      ),
    )
    expect(isCut ? opened : opened.toSorted().reverse()).toEqual([true, false])
    const [won, lost] = opened[0] ? tries : tries.toReversed()
    spent.push({ id: spentId(nb.proof.nullifier), won, lost })
  }

  async function open(buyer) {
    if (buyer.way === 'single') return claim(buyer)
    for (let number = 0; number < TICKETS; number++) await spendTwice(buyer, number)
  }

  // Those who prove do so beside the crowd, and give up their place in it meanwhile.
  const opening = []
  let paid = 0
  await pMap(
    buyers,
    async (buyer) => {
      await (buyer.way === 'x402' ? payByX402(buyer) : register(buyer))
      if (buyer.proves) opening.push(open(buyer).catch((error) => error))
      if (++paid % KILL_EVERY > 0 || paid === BUYERS) return
      fleet.killOne()
      console.log(`${paid} have paid, and ${spent.length} tickets are spent.`)
    },
    { concurrency: AT_ONCE },
  )
  expect((await Promise.all(opening)).filter(Boolean)).toEqual([])
  await fleet.whole()
  // An x402 buyer is served as soon as the money has moved, which may leave the sale for the job to list.
  await until(async () => (await stack.runJob()).handled === 0)
  expect(await stack.runJob()).toMatchObject({ failed: 0, stuckPurchases: 0 })

  const transfers = await transfersTo(stack, publisher.payTo)
  expect(sorted(transfers, ({ args }) => `${args.from} ${args.value}`)).toEqual(
    sorted(buyers, ({ wallet, goods }) => `${wallet.address} ${goods.price}`),
  )
  const boughtBy = new Map(buyers.map(({ wallet, goods }) => [wallet.address, goods.resource]))
  expect(
    sorted(await salesOf(wire, publisher), (sale) => `${sale.transaction} ${sale.resource} ${sale.amount}`),
  ).toEqual(
    sorted(
      transfers,
      ({ transactionHash, args }) => `${transactionHash} ${boughtBy.get(args.from)} ${args.value}`,
    ),
  )
  expect(await stack.balanceOf(relayer)).toBe(0n)
  for (const goods of [...records, pass]) {
    const members = await soundMembersOf(wire, goods)
    const joined = buyers.filter((buyer) => buyer.goods === goods && buyer.way !== 'x402')
    expect(members).toHaveLength(joined.length)
    expect(joined.map(({ report }) => members[report.index])).toEqual(
      joined.map(({ identity }) => String(identity.commitment)),
    )
  }

  expect(spent).toHaveLength(TICKETS * buyers.filter(({ way, proves }) => way === 'pass' && proves).length)
  const listed = []
  for (let query = ''; query !== undefined; ) {
    const page = await wire.get(`/passes/${pass.resource}/spent${query}`)
    listed.push(...page.spent)
    query = page.cursor && `?cursor=${page.cursor}`
  }
  expect(sorted(listed, ({ id }) => id)).toEqual(sorted(spent, ({ id }) => id))
  for (const { won, lost } of spent) {
    expect(await wire.read(won.holder, won.record)).toBe(won.record.content)
    expect((await refusalOf(wire.read(lost.holder, lost.record))).name).toBe('AccessDenied')
  }
  expect(fleet.tally.cutOff).toBeGreaterThan(TICKET_WRITES)

  const transactions = await stack.chain.getTransactionCount({ address: relayer })
  console.log({ buyers: BUYERS, tickets: spent.length, transactions, ...fleet.tally })
})
