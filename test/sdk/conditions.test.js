import { signInMessage } from '@postern/capabilities/sign-in'
import { createSeed, walletOf } from '@postern/client'
import { keyringOf } from '@postern/client/keys'
import { parseEther, serializeErc6492Signature } from 'viem'
import { generatePrivateKey, privateKeyToAccount } from 'viem/accounts'
import { parseSiweMessage } from 'viem/siwe'
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest'
import { commandLine, scratch } from '../support/cli.js'
import { deploy, smartWallet } from '../support/contracts.js'
import { person, refused } from '../support/sdk.js'
import { startStack } from '../support/stack.js'
import { inSeconds, newBuyer, newWallet, openWire } from '../support/wire.js'

const schema = 'notes.v1'
const terms = { maxPrice: '1usdc' }
const [PRICE, FUNDS] = [250_000n, 1_000_000n]
const PAID = { type: 'paid' }
const all = (...of) => ({ type: 'all', of })
const any = (...of) => ({ type: 'any', of })
const listing = ({ address }) => ({ type: 'allowlist', addresses: [address] })

let stack
let publisher
let names = 0
beforeAll(async () => {
  stack = await startStack({
    registry: true,
    settings: { POSTERN_SIGN_IN_ORIGINS: 'https://shop.example/, http://localhost:5173' },
  })
  publisher = await person(stack)
  await publisher.schemas.register(schema, { body: { '@type': 'handle' } })
})
afterAll(() => stack?.stop())

async function listed(access = PAID) {
  const name = `note${names++}`
  const records = [{ name, fields: { body: Buffer.from('words') } }]
  await publisher.publish.upload({ schema, records, price: PRICE, access })
  return publisher.consume.entry({ owner: publisher.did, schema, name })
}
const buyer = (options) => person(stack, { funds: FUNDS, ...options })
const text = async (download) => (await download).text()
const holderOf = async ({ seed }, { resource }) =>
  (await (await keyringOf(seed)).purchase(stack.did, resource)).holder.did()

describe('a record that is sold within a window', () => {
  const until = (seconds) => all(PAID, { type: 'window', until: inSeconds(seconds) })

  test.each([
    ['has closed', () => until(-1)],
    ['closes before a payment could be used', () => until(20)],
    ['has closed, though a wallet still opens it', () => any(until(-1), listing(newWallet()))],
  ])('takes no money from any client once that %s', async (_, access) => {
    const record = await listed(access())
    expect(record.forSale).toBe(false)
    const wire = await openWire(stack.url)
    const offer = await wire.offer(await newBuyer(stack), record)
    for (const selfPay of [false, true]) await refused(wire.register({ ...offer, selfPay }), 'NotForSale')
  })

  test('is not paid for if its claim would have to wait for more buyers, or too long for an anchor', async () => {
    const { consume, balance } = await buyer({ rpcUrl: stack.rpcUrl })
    await refused(consume.buy(await listed(until(110)), { ...terms, verify: true, wait: 0 }), 'NotForSale')
    await refused(consume.buy(await listed(until(300)), { ...terms, minAnonymity: 2 }), 'GroupTooSmall')
    expect(await balance()).toBe(FUNDS)
  })

  test('nor if the time for an anchor ran out while the buyer was asked', async () => {
    const { consume, invoked } = await buyer({ rpcUrl: stack.rpcUrl })
    onTestFinished(() => void vi.useRealTimers())
    const confirm = () => Boolean(vi.setSystemTime(Date.now() + 200_000))
    await refused(
      consume.buy(await listed(until(300)), { ...terms, verify: true, wait: 0, confirm }),
      'NotForSale',
    )
    expect(invoked('consume/register')).toEqual([])
  })

  test('is paid with an authorization that ends before the window does', async () => {
    const record = await listed(until(300))
    const { consume, invoked } = await buyer()
    expect(await consume.purchase(record, terms)).toMatchObject({ outcome: 'paid' })
    expect(Number(invoked('consume/register')[0].nb.authorization.validBefore)).toBe(record.payBefore)
    expect(record.payBefore).toBeLessThan(inSeconds(290))
  })
})

test('a purchase that is not claimed shows its wallet or its holder key, and never both', async () => {
  const first = await buyer()
  const record = await listed(any(listing(first.wallet), PAID))
  await first.consume.purchase(record, terms)
  const { seed, wallet } = first
  expect(await text(first.consume.fetch(record, { wallet }))).toBe('words')
  expect(first.sent.filter(({ nb }) => nb?.signIn)).toHaveLength(1)
  expect(JSON.stringify(first.sent)).not.toContain(await holderOf(first, record))

  const [reader, claimer] = [await person(stack, { seed }), await person(stack, { seed })]
  expect(await text(reader.consume.fetch(record, { wallet }))).toBe('words')
  expect(await text(claimer.consume.buy(record, { ...terms, wallet }))).toBe('words')
  expect([...reader.sent, ...claimer.sent].filter(({ nb }) => nb?.signIn)).toEqual([])
})

test('a listed DID buys a record that needs both, and neither the list nor a payment opens it alone', async () => {
  const [member, outsider] = [await buyer(), await buyer()]
  const record = await listed(all(PAID, { type: 'allowlist', dids: [member.did] }))
  await refused(outsider.consume.buy(record, terms), 'AccessDenied')
  await refused(member.consume.fetch(record), 'AccessDenied', { paymentWouldOpen: true })
  expect(await text(member.consume.buy(record, terms))).toBe('words')
  expect([await member.balance(), await outsider.balance()]).toEqual([FUNDS - PRICE, FUNDS])
  expect(await text((await person(stack, { seed: member.seed })).consume.fetch(record))).toBe('words')
  const proofs = [await member.delegations.sharePurchase(record, { to: outsider.did })]
  await refused((await person(stack, { seed: outsider.seed, proofs })).consume.fetch(record), 'AccessDenied')
})

describe('a signature', () => {
  const changing = (wallet, change) => ({
    address: wallet.address,
    signMessage: async (message) => change(await wallet.signMessage(message)),
    signTypedData: async (data) => change(await wallet.signTypedData(data)),
  })
  const lowV = (signature) => `${signature.slice(0, -2)}0${Number(`0x${signature.slice(-2)}`) - 27}`
  const enveloped = (signature) =>
    serializeErc6492Signature({ address: newWallet().address, data: '0x1234', signature })
  const pay = async (payer, more) => {
    await stack.fund(payer.address, FUNDS)
    const { consume } = await person(stack, { rpcUrl: stack.rpcUrl })
    return consume.purchase(await listed(), { ...terms, payer, ...more })
  }
  const signIn = async (wallet) =>
    text((await person(stack)).consume.fetch(await listed(listing(wallet)), { wallet }))

  test.each([
    ['with a v of 0 or 1', async () => changing(newWallet(), lowV)],
    ['in an ERC-6492 envelope', async () => changing(await smartWallet(stack, newWallet()), enveloped)],
    ['with both', async () => changing(await smartWallet(stack, newWallet()), (it) => enveloped(lowV(it)))],
  ])('%s pays and signs in', async (_, make) => {
    const wallet = await make()
    await pay(wallet)
    expect(await stack.balanceOf(wallet.address)).toBe(FUNDS - PRICE)
    expect(await signIn(wallet)).toBe('words')
  })

  test('with a v of 0 or 1 pays in a transaction of its own', async () => {
    const wallet = newWallet()
    await stack.chain.setBalance({ address: wallet.address, value: parseEther('1') })
    await pay({ ...wallet, ...changing(wallet, lowV) }, { selfPay: true })
    expect(await stack.balanceOf(wallet.address)).toBe(FUNDS - PRICE)
  })

  test.each([
    ['a wallet that is not deployed', async () => newWallet(), /not deployed/],
    ['someone other than the owner', () => smartWallet(stack, newWallet()), /not signed by/],
  ])('in an envelope from %s is refused for that', async (_, make, cause) => {
    const wallet = { ...changing(newWallet(), enveloped), address: (await make()).address }
    await expect(pay(wallet)).rejects.toThrow(cause)
    await expect(signIn(wallet)).rejects.toThrow(cause)
  })

  test('that an EIP-7702 delegate refuses is refused for that, while its key still signs in', async () => {
    const wallet = newWallet()
    const { address } = await deploy(stack, 'Coin')
    await stack.chain.setCode({ address: wallet.address, bytecode: `0xef0100${address.slice(2)}` })
    await expect(pay(wallet)).rejects.toThrow(
      `EIP-7702 account, and the contract that it delegates to, ${address}`,
    )
    expect(await signIn(wallet)).toBe('words')
  })
})

describe('a sign-in from a page', () => {
  const wallet = newWallet()

  test.each([
    ['https://shop.example', () => ({ domain: 'shop.example' })],
    ['http://localhost:5173', () => ({ scheme: 'http', domain: 'localhost:5173' })],
    ['https://unlisted.example', () => ({ domain: new URL(stack.url).host })],
  ])('at %s names the page only if the operator lists it', async (origin, named) => {
    const [record, reader] = [await listed(listing(wallet)), await person(stack)]
    vi.stubGlobal('location', { origin })
    onTestFinished(() => vi.unstubAllGlobals())
    await reader.consume.fetch(record, { wallet })
    expect(parseSiweMessage(reader.sent.find(({ nb }) => nb?.signIn).nb.signIn.message)).toMatchObject(
      named(),
    )
  })

  test.each(['http://shop.example', 'https://shop.example:8443', 'https://my.shop.example'])(
    'at %s is refused',
    async (origin) => {
      const [{ resource }, reader] = [await listed(listing(wallet)), await person(stack)]
      const service = { ...reader.info, url: stack.url }
      const expires = new Date(inSeconds(60) * 1000)
      const message = signInMessage({ address: wallet.address, holder: reader.did, service, expires, origin })
      const signIn = { message, signature: await wallet.signMessage({ message }) }
      await expect(reader.invoke('content/fetch', { resource, field: 'body', signIn })).rejects.toThrow(
        /another domain/,
      )
    },
  )
})

test('the command line pays from a wallet in a file, and never repeats its secret', async () => {
  const files = scratch()
  onTestFinished(files.remove)
  const postern = commandLine({ POSTERN_HOME: files.path('home') })
  await postern`init --service ${stack.url} --yes`
  const [key, phrase] = [generatePrivateKey(), createSeed()]
  for (const [secret, { address }] of [
    [key.slice(2), privateKeyToAccount(key)],
    [phrase, await walletOf(phrase)],
  ]) {
    await stack.fund(address, FUNDS)
    const file = files.write('payer', `${secret}\n`)
    const { stderr } = await postern`consume purchase ${(await listed()).resource} -y --payer-file ${file}`
    expect(stderr).toContain(`from ${address}`)
    expect(await stack.balanceOf(address)).toBe(FUNDS - PRICE)
  }
  const { resource } = await listed()
  for (const given of [key, files.write('payer', `${key}0`)]) {
    const { code, stderr } = await postern`consume purchase ${resource} -y --payer-file ${given}`
    expect([code > 0, stderr.includes(key.slice(2, 30))]).toEqual([true, false])
    expect(stderr).toContain('--payer-file')
  }
})

test('an upload that would take conditions off says so first, and asks at a terminal', async () => {
  const files = scratch()
  onTestFinished(files.remove)
  const postern = commandLine({ POSTERN_HOME: files.path('home') })
  const { did } = await postern.json`init --service ${stack.url}`
  files.write('secret.txt', 'words')
  const table = files.write('notes.csv', 'name,body\nsecret,secret.txt\n')
  const upload = ['publish', 'upload', table, '-s', schema, '-p', '0', '--overwrite']
  const gate = () => postern.json`${upload} --access ${JSON.stringify(listing(newWallet()))}`
  const gatedBy = async () =>
    (await publisher.consume.entry({ owner: did, schema, name: 'secret' })).access.type
  const WARNING = /takes the conditions off 1 record, such as "secret"/

  await gate()
  expect((await postern.types('y\n')`${upload} --dry-run`).stderr).toMatch(WARNING)
  expect(await postern.types('n\n')`${upload}`).toMatchObject({ stderr: expect.stringMatching(WARNING) })
  expect(await gatedBy()).toBe('allowlist')
  expect((await postern`${upload} --access ${JSON.stringify(PAID)}`).stderr).not.toMatch(WARNING)
  expect((await postern`${upload}`).stderr).not.toMatch(WARNING)

  for (const [goesOn, flags] of [[postern.types('y\n')], [postern], [postern.types('n\n'), '--json']]) {
    await gate()
    expect(await goesOn`${upload} ${flags}`).toMatchObject({
      code: 0,
      stderr: expect.stringMatching(WARNING),
    })
    expect(await gatedBy()).toBe('paid')
  }

  await gate()
  await postern.json`publish remove secret -s ${schema}`
  expect((await postern`${upload.slice(0, -1)}`).stderr).toMatch(WARNING)
})
