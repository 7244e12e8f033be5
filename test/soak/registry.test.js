// The Registry under hostile hooks, faults, large groups and old data. test/registry has what is quick.

import { NO_HOOK } from '@postern/capabilities/registry'
import { PAGE_MEMBERS } from '@postern/capabilities/tree'
import { jobOptions } from '@postern/functions/options'
import { createJobContext } from '@postern/service/context'
import { Identity } from '@semaphore-protocol/identity'
import { encodeErrorResult, encodeFunctionData, parseEventLogs } from 'viem'
import { generatePrivateKey, privateKeyToAddress } from 'viem/accounts'
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { unpack } from '../compat/stored.js'
import { commandLine, person as commandUser, scratch } from '../support/cli.js'
import { deploy } from '../support/contracts.js'
import { dynamoDbError, rpcResult, startProxies } from '../support/proxies.js'
import {
  abi,
  gasWallet,
  lying,
  PRICE,
  registryOf,
  seller,
  settleProof,
  showingGroup,
  terms,
} from '../support/registry.js'
import { person, refused } from '../support/sdk.js'
import { startService, startStack } from '../support/stack.js'
import { newSalt, newWallet } from '../support/wire.js'

const files = scratch()
let stack
let registry
let publisher
beforeAll(async () => {
  stack = await startStack({ registry: true })
  registry = registryOf(stack)
  publisher = await seller(stack)
})
afterAll(() => stack?.stop().then(files.remove))

const buyer = (lies = {}, options = {}) =>
  person(stack, { funds: 4n * PRICE, rpcUrl: stack.rpcUrl, fetch: lying(stack, lies), ...options })
const sizeOf = async (resource) => (await registry.read('groupOf', resource))[0]

/** Another instance of the service, with other settings, and with `rule` between it and its servers. */
async function instance(settings, rule = () => {}) {
  const proxies = await startProxies(stack.settings, rule)
  const service = await startService({ ...stack.settings, ...proxies.settings, ...settings })
  onTestFinished(() => service.stop().then(proxies.stop))
  return service
}

async function sold(name) {
  const resource = await publisher.list(name)
  await (await buyer()).consume.purchase(resource, terms)
  return resource
}

describe('a Registry that the operator deploys', () => {
  let own
  let writer
  beforeAll(async () => {
    writer = await gasWallet(stack)
    const key = generatePrivateKey()
    await stack.chain.setBalance({ address: privateKeyToAddress(key), value: 10n ** 18n })
    const postern = commandLine({
      POSTERN_HOME: files.path('operator'),
      POSTERN_SERVICE: stack.url,
      POSTERN_RPC_URL: stack.rpcUrl,
    })
    const deployed =
      await postern.json`operator deploy-registry --deployer-file ${files.write('key', key)} --writer ${writer.address}`
    own = registryOf(stack, deployed.registry)
    expect(await own.read('owner')).toBe(privateKeyToAddress(key))
  })

  /** Anchors a group of one with this hook, and gives the arguments that settle it. */
  async function settlementWith(hook) {
    const [resource, identity, { address }] = [newSalt(), new Identity(), newWallet()]
    const group = { resource, size: 1n, root: identity.commitment, onChain: true, hook }
    const later = { ...group, size: 2n, root: 5n, onChain: false, hook: NO_HOOK }
    await own.send(writer, 'anchor', [{ schemas: [], manifests: [], groups: [group, later] }])
    return [resource, address, await settleProof(own, resource, identity, address)]
  }
  async function settle(args) {
    const { logs, gasUsed } = await own.send(writer, 'settle', args, { gas: 1_000_000n })
    expect(await own.read('isSettled', args[1], args[0])).toBe(true)
    return { ...parseEventLogs({ abi, logs })[0].args, gasUsed }
  }

  test.each([
    ['reverts', 'Parrot', ['0x', true]],
    ['burns its gas', 'Spinner', []],
    ['returns a bomb', 'Bomb', [], ['test/support/hooks.sol']],
  ])('settles although the hook %s', async (_, ...contract) => {
    const { address } = await deploy(stack, ...contract)
    expect(await settle(await settlementWith(address))).toMatchObject({ hookFailed: true })
  })

  test('is not re-entered by a hook, not even with a good proof', async () => {
    const hook = await deploy(stack, 'Reenterer', [], ['test/support/hooks.sol'])
    const inner = await settlementWith(NO_HOOK)
    await hook.send('arm', [encodeFunctionData({ abi, functionName: 'settle', args: inner })])
    await settle(await settlementWith(hook.address))
    expect(await stack.chain.readContract({ ...hook, functionName: 'answer' })).toBe(
      encodeErrorResult({ abi, errorName: 'Reentered' }),
    )
    expect(await settle(inner)).toMatchObject({ hookFailed: false })
  })

  test('that does not let the relayer write is reported, and sales go on', async () => {
    const service = await instance({ POSTERN_REGISTRY: own.address })
    expect(await service.runJob()).toMatchObject({ failed: 1 })
    expect(service.logs).toContainEqual(
      expect.objectContaining({ what: 'anchor', cause: expect.stringMatching(/^registry/) }),
    )
    await sold('unanchored')
    await stack.runJob()
  })
})

describe('anchoring', () => {
  test('stays within its own budget, and says how far behind it is', async () => {
    const resource = await sold('budget')
    const service = await instance({ POSTERN_ANCHOR_GAS_BUDGET: '1' })
    await new Promise((resolve) => setTimeout(resolve, 1000))
    expect((await service.runJob()).anchorLagSeconds).toBeGreaterThan(0)
    expect(await sizeOf(resource)).toBe(0n)
    await (await instance({ POSTERN_DAILY_GAS_BUDGET: '1' })).runJob()
    expect(await sizeOf(resource)).toBe(1n)
  })

  test('that is cut off after sending sends nothing twice', async () => {
    const resource = await sold('cut')
    const service = await instance(
      {},
      ({ name }) => name === 'DeleteItem anchor' && dynamoDbError('ValidationException'),
    )
    expect(await service.runJob()).toMatchObject({ failed: 1 })
    const sent = await stack.chain.getTransactionCount({ address: registry.writer })
    expect(await stack.runJob()).toMatchObject({ failed: 0, anchorLagSeconds: 0 })
    expect([
      await sizeOf(resource),
      await stack.chain.getTransactionCount({ address: registry.writer }),
    ]).toEqual([1n, sent])
  })

  test('is done again if its block is reorganised away before it is confirmed', async () => {
    const resource = await sold('reorganised')
    await stack.chain.mine({ blocks: 3 })
    const service = await instance({ POSTERN_CONFIRMATIONS: '3', POSTERN_PATIENCE_MILLISECONDS: '1' })
    const id = await stack.chain.snapshot()
    await service.runJob()
    expect(await sizeOf(resource)).toBe(1n)
    await stack.chain.revert({ id })
    expect(await sizeOf(resource)).toBe(0n)
    await service.runJob()
    expect(await sizeOf(resource)).toBe(1n)
    await stack.runJob()
  })

  test('gives way to a payment when its transaction is stuck', async () => {
    const resource = await sold('stuck')
    const swallows = ({ name, input }) =>
      name === 'eth_sendRawTransaction' &&
      input[0].includes(registry.address.slice(2)) &&
      rpcResult(newSalt())
    const service = await instance({ POSTERN_PATIENCE_MILLISECONDS: '600000' }, swallows)
    await service.runJob()
    const { consume } = await person({ ...stack, url: service.url }, { funds: PRICE })
    expect(await consume.purchase(resource, { ...terms, wait: 30_000 })).toMatchObject({ outcome: 'paid' })
    expect(await sizeOf(resource)).toBe(0n)
    await stack.runJob()
    expect(await sizeOf(resource)).toBe(2n)
  })

  test('covers what the first release stored', async () => {
    const old = scratch()
    unpack('7a87dbb', old)
    // The job waits a few blocks for each batch, and must see them all through in one run.
    const settings = { POSTERN_BLOCK_MILLISECONDS: '1000' }
    const upgraded = await startStack({ dir: old.path('data'), registry: true, settings })
    onTestFinished(() => upgraded.stop().then(old.remove))
    await upgraded.runJob()
    const report = await (await person(upgraded, { rpcUrl: upgraded.rpcUrl, fetch })).audit()
    expect(report).toMatchObject({ differences: [], unanchored: 0 })
    expect(Math.min(report.checked.groups, report.checked.manifests, report.checked.schemas)).toBeGreaterThan(
      0,
    )
  })
})

test('a member of an earlier page proves against a size in the middle of a later one', async () => {
  const resource = await publisher.list('popular', { onChain: true })
  const { consume } = await buyer()
  await consume.purchase(resource, terms)
  const { groups } = createJobContext({ ...jobOptions(stack.settings), log() {} })
  const grow = async (from, to) => {
    for (let index = from; index < to; index++) await groups.join(resource, String(index), index)
  }
  await grow(1, PAGE_MEMBERS + 3)
  await stack.runJob()
  await grow(PAGE_MEMBERS + 3, PAGE_MEMBERS + 6)
  const settling = { account: newWallet().address, sender: await gasWallet(stack) }
  expect(await consume.settle(resource, settling)).toMatchObject({
    outcome: 'settled',
    groupSize: PAGE_MEMBERS + 3,
  })
  await refused(consume.settle(resource, { account: newWallet().address }), 'AlreadyClaimed')
  expect(await (await buyer()).audit()).toMatchObject({ differences: [] })
})

test('a ticket, of its own or given, is spent only against the anchored group', async () => {
  const records = [await publisher.list('first'), await publisher.list('second')]
  const { pass } = await publisher.passes.offer({
    name: 'ten',
    schema: publisher.schema,
    price: PRICE,
    tickets: 10,
  })
  const lies = {}
  const [other, holder] = [await buyer(), await buyer(lies, { proveAhead: false })]
  await holder.passes.buy(pass, terms)
  const verified = { maxPrice: 0n, verify: true, wait: 0 }
  await refused(holder.consume.buy(records[0], verified), 'NotAnchored')
  const given = await holder.passes.give(pass, { tickets: 1 })
  await other.passes.buy(pass, terms)
  await stack.runJob()

  const { members } = await (await fetch(`${stack.url}/resources/${pass}/group/0`)).json()
  lies.reads = showingGroup(pass, [members[0], '7'])
  await refused(holder.consume.buy(records[0], verified), 'ChainMismatch')
  const split = await holder.passes.give(pass, { tickets: 1 })
  await refused((await buyer({}, { tickets: [split] })).consume.buy(records[1], verified), 'ChainMismatch')
  lies.reads = {}
  expect(await holder.consume.buy(records[0], verified)).toMatchObject({ claim: { groupSize: 2 } })
  expect(await (await (await buyer({}, { tickets: [given] })).consume.buy(records[1], verified)).text()).toBe(
    'second',
  )
})

test('a home remembers a signed address between commands, and pins a Registry that comes later', async () => {
  const service = await instance({ POSTERN_REGISTRY: '' })
  const postern = await commandUser(files, service.url)
  const serve = async (settings) => {
    await service.stop()
    Object.assign(
      service,
      await startService({ ...stack.settings, ...settings }, { port: Number(new URL(service.url).port) }),
    )
  }
  await serve({})
  await postern.json`schema list`
  expect(await postern.json`pin`).toMatchObject({ registry: registry.address })
  await serve({ POSTERN_REGISTRY: stack.usdc })
  expect(await postern.error`schema list`).toMatchObject({ name: 'ServiceMismatch' })
  await serve({})

  const resource = await publisher.list('remembered')
  expect(await postern.error`consume purchase ${resource} -y`).toMatchObject({ name: 'InsufficientFunds' })
  const { table } = createJobContext(jobOptions(stack.settings))
  await table.update({ pk: `account#${publisher.did}`, sk: 'account' }, ['REMOVE #signedPayout'])
  expect(await postern.error`consume purchase ${resource} -y`).toMatchObject({
    name: 'PayoutUnproven',
    code: 7,
  })
})
