import { execFile } from 'node:child_process'
import { promisify } from 'node:util'
import { createKey, createSeed, formatDelegation, walletOf } from '@postern/client'
import { createDelegation } from '@postern/client/delegation/create'
import { memoryJournal } from '@postern/client/journal'
import { keyringOf, signerOf } from '@postern/client/keys'
import { Message, Receipt } from '@ucanto/core'
import * as CAR from '@ucanto/transport/car'
import { createWalletClient, http, parseAbi, parseEther } from 'viem'
import { generatePrivateKey, privateKeyToAccount } from 'viem/accounts'
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest'
import { smartWallet } from '../support/contracts.js'
import { person, refused } from '../support/sdk.js'
import { startStack } from '../support/stack.js'

const schema = 'music.v1'
const terms = { maxPrice: '1usdc' }
const [PRICE, FUNDS] = [250_000n, 1_000_000n]

let stack
let publisher
let names = 0
beforeAll(async () => {
  stack = await startStack()
  publisher = await person(stack)
  await publisher.schemas.register(schema, {
    audio: { '@type': 'handle' },
    cover: { '@type': 'file | null' },
    stems: { '@type': 'encrypted | null' },
  })
})
afterAll(() => stack?.stop())

async function listed({ fields, ...options } = {}) {
  const name = `track${names++}`
  const records = [{ name, fields: { audio: Buffer.from('sound'), ...fields } }]
  await publisher.publish.upload({ schema, records, price: PRICE, ...options })
  return { owner: publisher.did, schema, name }
}
const buyer = (options) => person(stack, { funds: FUNDS, ...options })
/** Runs a module in a process of its own, with `connect` and `input` at hand, and gives what it printed. */
async function inProcess(input, source) {
  const script = `import { connect } from 'postern'; const input = JSON.parse(process.env.INPUT); ${source}`
  const env = { ...process.env, INPUT: JSON.stringify({ service: stack.url, ...input }) }
  const flags = ['--input-type=module', '-e', script]
  return (await promisify(execFile)(process.execPath, flags, { env, timeout: 100_000 })).stdout
}
const signedBy = ({ invoked }) =>
  invoked('consume/register')
    .map(({ nb }) => nb.authorization)
    .filter(({ signature }) => signature !== '0x')
const stranger = () => privateKeyToAccount(generatePrivateKey())

describe('a purchase', () => {
  let record
  let first
  let bought
  const quotes = []
  beforeAll(async () => {
    record = await listed({ fields: { cover: Buffer.from('art') } })
    // The root of a group of one is its member's commitment.
    await (await buyer()).consume.purchase(record, terms)
    first = await buyer()
    bought = await first.consume.buy(record, { ...terms, confirm: (quote) => quotes.push(quote) > 0 })
  })

  test('moves the price to the publisher, and gives the bytes', async () => {
    expect(await bought.text()).toBe('sound')
    expect(bought).toMatchObject({
      purchase: { outcome: 'paid', price: '250000', index: 1 },
      claim: { groupSize: 2 },
    })
    expect(quotes).toMatchObject([{ ...record, price: '250000', payer: first.wallet.address }])
    expect([await first.balance(), await publisher.balance()]).toEqual([FUNDS - PRICE, 2n * PRICE])
    const { items } = await publisher.account.sales().page()
    expect(items.map(({ transaction }) => transaction)).toContain(bought.purchase.transaction)
  })

  test('sends nothing that joins the payer to the holder', () => {
    const [{ nb }] = first.invoked('consume/register')
    const mentions = (...marks) =>
      first.sent.flatMap((request, i) => {
        const text = JSON.stringify(request).toLowerCase()
        return marks.some((mark) => text.includes(mark.toLowerCase())) ? [i] : []
      })
    const paying = mentions(nb.commitment, nb.salt, first.wallet.address)
    const holding = mentions(bought.claim.holder, bought.claim.nullifier)
    expect(Math.max(...paying)).toBeLessThan(Math.min(...holding))
    expect(first.sent[holding[0]].can).toBe('consume/claim')
    expect(new Set(paying.map((i) => first.sent[i].issuer)).size).toBe(paying.length)
    expect(mentions(first.did)).toEqual([])
  })

  test('is restored by the seed alone, with no payment, no proof and no word of the commitment', async () => {
    const restored = await person(stack, { seed: first.seed })
    const again = await restored.consume.buy(record, { maxPrice: 0n, confirm: () => false })
    expect([again.purchase.outcome, await again.text()]).toEqual(['owned', 'sound'])
    expect(restored.sent.flatMap(({ can }) => can ?? [])).toEqual(['content/fetch'])
    const another = await person(stack, { seed: first.seed })
    expect(await (await another.consume.fetch(record)).text()).toBe('sound')
    expect(await another.consume.status(record)).toMatchObject({ state: 'claimed', index: 1 })
  })

  test('can be lent to an agent, who pays nothing while the loan lasts', async () => {
    const { did, key } = await createKey()
    const loan = await first.delegations.sharePurchase(record, { to: did, uses: 2 })
    expect(loan.issuer.did()).toBe(bought.claim.holder)
    const agent = await person(stack, { key, proofs: [await formatDelegation(loan)] })
    expect(await (await agent.consume.fetch(record)).text()).toBe('sound')
    await refused(agent.consume.fetch(await listed()), 'AccessDenied')
    await first.delegations.revoke(loan)
    await refused(agent.consume.fetch(record), 'Unauthorized', { reason: 'revoked' })
  })

  test('is fetched under a delegation from its holder that names no record', async () => {
    const { holder: signer } = await (await keyringOf(first.seed)).purchase(stack.did, bought.resource)
    const { did: to, key } = await createKey()
    const proofs = [await createDelegation({ signer, proofs: [] }, { to, can: ['content/fetch'] })]
    expect(await (await (await person(stack, { key, proofs })).consume.fetch(record)).text()).toBe('sound')
  })

  test('holds its claim back while the group is too small, and keeps the holder key out of sight', async () => {
    const second = await buyer()
    await refused(second.consume.claim(record), 'NotPurchased')
    await refused(second.consume.fetch(record), 'AccessDenied', { paymentWouldOpen: true })
    await refused(second.consume.buy(record, { ...terms, minAnonymity: 4 }), 'GroupTooSmall', {
      groupSize: 3,
    })
    await expect(second.consume.fetch(record)).rejects.toThrow(/not claimed/)
    await (await buyer()).consume.purchase(record, terms)
    const seen = second.sent.map(({ issuer }) => issuer)
    const { groupSize, holder } = await second.consume.claim(record, { minAnonymity: 4 })
    expect(groupSize).toBe(4)
    expect(seen).not.toContain(holder)
    expect(await second.balance()).toBe(FUNDS - PRICE)
  })

  test('outlasts a change and a removal of the record', async () => {
    const records = [
      { name: record.name, fields: { audio: Buffer.from('remix'), stems: Buffer.from('sealed') } },
    ]
    await publisher.publish.upload({ schema, records, price: PRICE, overwrite: true })
    await publisher.publish.remove({ schema, names: [record.name] })
    const bought = async (field) => (await first.consume.buy(record, { ...terms, field })).text()
    expect([await bought('audio'), await bought('stems')]).toEqual(['remix', 'sealed'])
    expect(await (await first.consume.fetch(record, { version: 1 })).text()).toBe('sound')
    expect(await (await first.consume.fetch(record, { field: 'cover', version: 1 })).text()).toBe('art')
    await refused((await buyer()).consume.purchase(record, terms), 'NotForSale')
  })
})

describe('nothing is signed', () => {
  const later = { type: 'window', from: '2099-01-01T00:00:00Z' }
  const stop = new Error('over budget')
  test.each([
    ['without a maximum price', {}, { maxPrice: undefined }, 'InvalidArguments'],
    ['above the maximum', {}, { maxPrice: PRICE - 1n }, 'PriceTooHigh'],
    ['when the buyer says no', {}, { confirm: async () => false }, 'Cancelled'],
    ['when the hook says nothing', {}, { confirm() {} }, 'Cancelled'],
    ['when the hook throws', {}, { confirm: () => Promise.reject(stop) }, 'Error'],
    ['for a field that is not there', {}, { field: 'stems' }, 'FieldNotFound'],
    ['for a version that is not there', {}, { version: 2 }, 'VersionNotFound'],
    [
      'when it is unclear which field is meant',
      { fields: { stems: Buffer.from('x') } },
      {},
      'InvalidArguments',
    ],
    [
      'when paying would not open the record',
      { access: { type: 'all', of: [{ type: 'paid' }, later] } },
      {},
      'AccessDenied',
    ],
    ['for selfPay with no way to the chain', {}, { selfPay: true }, 'InvalidConfiguration'],
  ])('%s', async (_, listing, options, name) => {
    const payer = { ...stranger(), signTypedData: vi.fn() }
    const { consume } = await person(stack)
    await refused(consume.buy(await listed(listing), { ...terms, payer, ...options }), name)
    expect(payer.signTypedData).not.toHaveBeenCalled()
  })

  test.each([
    ['key', (pin) => ({ ...pin, key: publisher.did })],
    ['chain', (pin) => ({ ...pin, chainId: 1 })],
    ['token', (pin) => ({ ...pin, token: { ...pin.token, address: stranger().address } })],
  ])('for a service whose %s is not the pinned one', async (_, change) => {
    await person(stack, { pin: JSON.parse(JSON.stringify(publisher.pin)) })
    await refused(person(stack, { pin: change(publisher.pin) }), 'ServiceMismatch')
  })

  test('for another record than the one that was named', async () => {
    const [wanted, other] = [await listed(), await publisher.consume.entry(await listed())]
    const via = ({ url }, send) => (url.includes('/resources/') ? Response.json(other) : send())
    await expect((await buyer({ via })).consume.buy(wanted, terms)).rejects.toThrow(/another record/)
  })

  const never = { ...terms, confirm: () => false }
  async function expectOpen(someone, record, options) {
    const bought = await someone.consume.buy(record, { ...never, ...options })
    expect([bought.purchase.outcome, bought.claim, await bought.text()]).toEqual(['open', undefined, 'sound'])
  }
  const orPaid = (condition) => listed({ access: { type: 'any', of: [{ type: 'paid' }, condition] } })

  test('for what is free, owned by the buyer, or open to their DID', async () => {
    const someone = await person(stack)
    await expectOpen(someone, await listed({ price: 0n }))
    expect(someone.sent.map(({ issuer }) => issuer)).not.toContain(someone.did)
    await expectOpen(publisher, await listed())
    await expectOpen(someone, await orPaid({ type: 'allowlist', dids: [someone.did] }))
  })

  test('for what a wallet opens, which signs in only where it is asked to and needed', async () => {
    const someone = await buyer()
    const { wallet } = someone
    const record = await orPaid({ type: 'erc20', contract: stack.usdc, min: String(FUNDS) })
    await refused(someone.consume.buy(record, never), 'Cancelled')
    const either = { type: 'any', of: [{ type: 'allowlist', addresses: [wallet.address] }, { type: 'free' }] }
    await expectOpen(someone, await listed({ access: either }), { wallet })
    expect(someone.sent.filter(({ nb }) => nb?.signIn)).toEqual([])
    await expectOpen(someone, record, { wallet })
    expect(await (await someone.consume.fetch(record, { wallet })).text()).toBe('sound')
    await refused(someone.consume.fetch(record, { wallet: stranger() }), 'AccessDenied')
  })

  test('for what a delegation opens, and finding that out takes none of its uses', async () => {
    const record = await listed()
    const seed = createSeed()
    const { did: to } = await person(stack, { seed })
    const proof = await publisher.delegations.create({ to, can: ['content/fetch'], limits: { uses: 1 } })
    const reviewer = await person(stack, { seed, proofs: [proof] })
    expect(await reviewer.consume.purchase(record, never)).toMatchObject({ outcome: 'open' })
    await expectOpen(reviewer, record)
    await refused(reviewer.consume.buy(record, never), 'Cancelled')
  })
})

describe('the buyer pays once', () => {
  let record
  beforeAll(async () => {
    record = await listed()
  })
  const journalOf = (kept = new Map()) => ({
    get: (id) => kept.get(id),
    set: (it) => kept.set(it.resource, it),
    kept,
  })

  test('for calls in parallel, and is asked once', async () => {
    const { consume, balance } = await buyer()
    const confirm = vi.fn(() => true)
    const results = await Promise.all([1, 2, 3].map(() => consume.purchase(record, { ...terms, confirm })))
    expect(results.map(({ outcome }) => outcome).sort()).toEqual(['owned', 'owned', 'paid'])
    expect([confirm.mock.calls.length, await balance()]).toEqual([1, FUNDS - PRICE])
  })

  test('with the authorization journalled before it leaves', async () => {
    const journal = journalOf()
    const states = []
    function via({ can }, send) {
      if (can === 'consume/register') states.push(...journal.kept.values())
      return send()
    }
    await (await buyer({ journal, via })).consume.purchase(record, terms)
    expect([...states, ...journal.kept.values()]).toMatchObject([
      { state: 'pending', price: '250000' },
      { state: 'paid' },
    ])
  })

  test('when answers are lost', async () => {
    let losses = 2
    async function via({ can }, send) {
      const response = await send()
      if (can === 'consume/register' && losses-- > 0) throw new TypeError('fetch failed')
      return response
    }
    const { consume, balance, invoked } = await buyer({ via, retries: 0 })
    expect(await consume.purchase(record, terms)).toMatchObject({ outcome: 'paid' })
    expect([invoked('consume/register').length, await balance()]).toEqual([3, FUNDS - PRICE])
  })

  test('after an empty wallet was refused and filled', async () => {
    const journal = journalOf()
    const { consume, wallet, balance } = await person(stack, { journal })
    await refused(consume.purchase(record, terms), 'InsufficientFunds')
    expect([...journal.kept.values()]).toMatchObject([{ state: 'unpaid' }])
    await stack.fund(wallet.address, PRICE)
    await consume.purchase(record, terms)
    expect(await balance()).toBe(0n)
  })

  test('when another process resumes a purchase that is pending', async () => {
    const journal = journalOf()
    const seed = createSeed()
    const wallet = await walletOf(seed)
    await stack.fund(wallet.address, FUNDS)
    await stack.chain.setBalance({ address: wallet.address, value: parseEther('1') })
    const start = () => person(stack, { seed, journal, rpcUrl: stack.rpcUrl })
    await stack.chain.setAutomine(false)
    try {
      await refused(
        (await start()).consume.purchase(record, { ...terms, selfPay: true, wait: 0 }),
        'PurchasePending',
      )
      const { consume, invoked } = await start()
      expect(await consume.status(record)).toMatchObject({ state: 'pending', price: '250000' })
      const onProgress = ({ phase }) => phase === 'pending' && stack.chain.mine({ blocks: 1 })
      const resumed = await consume.purchase(record, { maxPrice: 0n, confirm: () => false, onProgress })
      expect(resumed).toMatchObject({ outcome: 'paid', price: '250000' })
      expect([invoked('consume/register'), await stack.balanceOf(wallet.address)]).toEqual([
        [],
        FUNDS - PRICE,
      ])
    } finally {
      await stack.chain.setAutomine(true)
    }
  })

  test('and one that was left pending long ago is found without a word of the commitment', async () => {
    const journal = journalOf()
    const { seed, consume } = await buyer({ journal })
    const { resource } = await consume.purchase(record, terms)
    await journal.set({ ...(await journal.get(resource)), state: 'pending', index: undefined, time: 1 })
    const later = await person(stack, { seed, journal })
    expect(await later.consume.purchase(record, terms)).toMatchObject({ outcome: 'paid' })
    expect(later.sent.filter(({ can }) => can)).toEqual([])
  })

  test('through a wallet client that sends its own transaction, after turning it down once', async () => {
    const [address] = (await stack.chain.getAddresses()).slice(-1)
    await stack.fund(address, FUNDS)
    const client = createWalletClient({ account: address, transport: http(stack.rpcUrl) })
    const writeContract = vi.fn(client.writeContract).mockRejectedValueOnce({ code: 4001 })
    const { consume } = await person(stack, { wallet: { ...client, writeContract } })
    await refused(consume.purchase(record, { ...terms, selfPay: true }), 'Cancelled')
    const { transaction: hash } = await consume.purchase(record, { ...terms, selfPay: true })
    expect((await stack.chain.getTransaction({ hash })).from).toBe(address.toLowerCase())
    expect(await stack.balanceOf(address)).toBe(FUNDS - PRICE)
  })

  test('with the next salt, after cancelling the first authorization', async () => {
    const { consume, seed, wallet, invoked, balance } = await person(stack)
    await refused(consume.purchase(record, terms), 'InsufficientFunds')
    const { nonce } = invoked('consume/register')[0].nb.authorization
    const { chainId, token } = publisher.pin
    const signature = await wallet.signTypedData({
      domain: { name: token.name, version: token.version, chainId, verifyingContract: token.address },
      types: {
        CancelAuthorization: [
          { name: 'authorizer', type: 'address' },
          { name: 'nonce', type: 'bytes32' },
        ],
      },
      primaryType: 'CancelAuthorization',
      message: { authorizer: wallet.address, nonce },
    })
    const hash = await stack.chain.writeContract({
      account: (await stack.chain.getAddresses()).at(-1),
      address: token.address,
      abi: parseAbi(['function cancelAuthorization(address, bytes32, bytes)']),
      args: [wallet.address, nonce, signature],
    })
    await stack.chain.waitForTransactionReceipt({ hash })
    await stack.fund(wallet.address, FUNDS)
    // With no journal, the spent nonce is found out only by signing it.
    const restored = await person(stack, { seed })
    await refused(restored.consume.purchase(record, terms), 'AuthorizationSpent')
    await consume.purchase(record, terms)
    expect(signedBy({ invoked }).map((signed) => signed.nonce === nonce)).toEqual([true, false])
    expect(await restored.consume.purchase(record, terms)).toMatchObject({ outcome: 'owned' })
    expect(await balance()).toBe(FUNDS - PRICE)
  })

  test('at most in a call, to a service that calls every nonce spent', async () => {
    const issuer = (await signerOf({ key: stack.settings.POSTERN_SERVICE_KEY })).withDID(stack.did)
    const result = { error: { name: 'AuthorizationSpent', message: 'Sign another.' } }
    async function fetch(url, init) {
      const [ran] = init.body ? (await CAR.request.decode(init)).invocations : []
      if (ran?.capabilities[0].can !== 'consume/register') return globalThis.fetch(url, init)
      const receipts = [await Receipt.issue({ issuer, ran, result })]
      return new Response(CAR.response.encode(await Message.build({ receipts })).body)
    }
    const account = stranger()
    const payer = { ...account, signTypedData: vi.fn(account.signTypedData) }
    const { consume } = await person(stack, { fetch })
    for (const calls of [1, 2]) {
      await refused(consume.purchase(record, { ...terms, payer }), 'AuthorizationSpent')
      expect(payer.signTypedData).toHaveBeenCalledTimes(calls)
    }
  })

  test('from a smart wallet', async () => {
    const payer = await smartWallet(stack, stranger())
    await stack.fund(payer.address, FUNDS)
    const { consume } = await person(stack)
    const impostor = { ...stranger(), address: payer.address }
    await refused(consume.purchase(record, { ...terms, payer: impostor }), 'InvalidPaymentSignature')
    await consume.purchase(record, { ...terms, payer })
    expect(await stack.balanceOf(payer.address)).toBe(FUNDS - PRICE)
  })

  test('with a clock two minutes off, and is told of one that is far off', async () => {
    const script = `
      const now = Date.now
      for (const [seed, minutes] of input.buyers) {
        Date.now = () => now() + minutes * 60_000
        const { consume } = await connect({ service: input.service, seed })
        const done = consume.purchase(input.record, { maxPrice: '1usdc' })
        console.log(await done.then(({ outcome }) => outcome, ({ message }) => /clock/.exec(message)?.[0]))
      }`
    const buyers = []
    for (const minutes of [-2, 2, -30, 30]) buyers.push([(await buyer()).seed, minutes])
    const stdout = await inProcess({ buyers, record }, script)
    expect(stdout).toBe('paid\npaid\nclock\nclock\n')
  })
})

test('a purchase that the service has forgotten is not paid again, and the error says how it is found', async () => {
  const { resource, ...record } = await publisher.consume.entry(await listed())
  const journal = memoryJournal()
  await journal.set({ resource, owner: record.owner, schema, name: record.name, state: 'paid', time: 1 })
  const { consume, balance } = await buyer({ journal })
  await expect(consume.buy(resource, terms)).rejects.toThrow(/has forgotten this purchase. Restore your seed/)
  expect(await balance()).toBe(FUNDS)
})
