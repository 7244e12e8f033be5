// The operator is checked, and not trusted. Hostile hooks, faults and large groups are in test/soak/registry.test.js.
import { UpdateItemCommand } from '@aws-sdk/client-dynamodb'
import { capabilities } from '@postern/capabilities/abilities'
import { encodeCar } from '@postern/capabilities/car'
import { resourceId, schemaId } from '@postern/capabilities/ids'
import { NO_HOOK, registryAbi } from '@postern/capabilities/registry'
import { transferCall } from '@postern/capabilities/token'
import { createKey } from '@postern/client'
import { signerOf } from '@postern/client/keys'
import { verifyPayout } from '@postern/client/payout/verify'
import { CAR as Blocks, CBOR, Invocation, Message, Receipt } from '@ucanto/core'
import * as CAR from '@ucanto/transport/car'
import { decodeFunctionData, erc721Abi, pad, toFunctionSignature } from 'viem'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { commandLine, person as commandUser, scratch } from '../support/cli.js'
import { deploy } from '../support/contracts.js'
import { agent } from '../support/mcp.js'
import { abi, gasWallet, lying, PRICE, registryOf, seller, showingGroup, terms } from '../support/registry.js'
import { person, refused } from '../support/sdk.js'
import { startStack } from '../support/stack.js'
import { tableItems } from '../support/stored.js'
import { inSeconds, newBuyer, newKey, newWallet, openWire } from '../support/wire.js'

const FIELD = 21888242871839275222246405745257275088548364400416034343698204186575808495617n
const files = scratch()
let stack
let registry
let wire
beforeAll(async () => {
  stack = await startStack({ registry: true })
  registry = registryOf(stack)
  wire = await openWire(stack.url)
})
afterAll(() => stack?.stop().then(files.remove))

const address = () => newWallet().address.toLowerCase()
const buyer = (lies = {}, options = {}) =>
  person(stack, { funds: 4n * PRICE, rpcUrl: stack.rpcUrl, fetch: lying(stack, lies), ...options })

test('the ABI that the SDK carries is that of the contract', () => {
  const named = (items) =>
    items
      .filter(({ name }) => name)
      .map((item) => `${toFunctionSignature(item)} ${item.outputs?.map(({ type }) => type)}`)
  expect(named(abi)).toEqual(expect.arrayContaining(named(registryAbi)))
})

describe('a payout address', () => {
  let publisher
  let one
  const accountOf = ({ did }) => wire.get(`/publishers/${did}`)
  const paying = (payTo, account) => ({
    reads: {
      [one]: (entry) => ({ ...entry, payTo }),
      [publisher.did]: (real) => ({ ...(account ?? real), payTo }),
    },
  })
  /** Gives the quote, if the client gets as far as to ask. */
  async function quoteOf({ consume }) {
    let quote
    function confirm(offer) {
      quote = offer
    }
    return consume.purchase(one, { ...terms, confirm }).catch((error) => quote ?? error.name)
  }
  beforeAll(async () => {
    publisher = await seller(stack)
    one = await publisher.list('one')
  })

  test('that the service has swapped is not paid, for a record or a pass', async () => {
    const { pass } = await publisher.passes.offer({ name: 'ten', schema: publisher.schema, price: PRICE })
    const thief = address()
    const lies = paying(thief)
    lies.reads[pass] = (offer) => ({ ...offer, payTo: thief })
    const { consume, passes, balance } = await buyer(lies)
    await refused(consume.purchase(one, terms), 'PayoutUnproven')
    await refused(passes.buy(pass, terms), 'PayoutUnproven')
    expect(await balance()).toBe(4n * PRICE)
  })

  test('counts only if the service would have taken its invocation, however long ago', async () => {
    const [owner, stranger, payTo] = [await signerOf({ seed: publisher.seed }), await newKey(), address()]
    const grant = (more) =>
      capabilities['account/configure'].delegate({
        issuer: owner,
        audience: stranger,
        with: publisher.did,
        expiration: inSeconds(-1800),
        ...more,
      })
    async function shown({ time = Date.now() - 3600_000, posing, ...options }) {
      const envelope = {
        issuer: owner,
        audience: wire.service,
        with: publisher.did,
        expiration: inSeconds(-3540),
      }
      const invocation = await capabilities['account/configure']
        .invoke({ ...envelope, nb: { payTo }, ...options })
        .buildIPLDView()
      const chunks = []
      for await (const chunk of encodeCar([...invocation.export()].reverse())) chunks.push(chunk)
      const signedPayout = { car: Buffer.concat(chunks).toString('base64'), time }
      if (posing) return verifyPayout(posing, publisher.did, signedPayout)
      const quote = await quoteOf(
        await buyer(paying(payTo, { ...(await accountOf(publisher)), signedPayout }), { funds: 0n }),
      )
      return quote.payTo === payTo && !quote.payToUnsigned ? 'good' : quote
    }
    const delegated = async (more) => ({ issuer: stranger, proofs: [await grant(more)] })
    expect([await shown({}), await shown(await delegated())]).toEqual(['good', 'good'])
    const forged = stranger.withDID(publisher.did)
    for (const fault of [
      { issuer: stranger },
      { issuer: forged },
      { issuer: stranger, with: stranger.did() },
      { audience: stranger },
      { time: Date.now() },
      { time: Date.now() + 86_400_000, expiration: inSeconds(86_400) },
      await delegated({ issuer: forged }),
      await delegated({ nb: { limits: { uses: 1 } } }),
      await delegated({ expiration: inSeconds(-7200) }),
    ])
      expect(await shown(fault)).toBe('PayoutUnproven')

    // A service names itself, so it may take the publisher's DID as the name of its own key.
    const posing = { did: publisher.did, key: stranger.did() }
    expect(await shown({ posing, audience: owner })).toMatchObject({ payTo })
    for (const issuer of [forged, stranger])
      expect(await shown({ posing, audience: owner, issuer })).toBeUndefined()
  })

  test('cannot be replayed, or rolled back or stripped for a client that has seen it', async () => {
    const old = await accountOf(publisher)
    const lies = {}
    const [early, late] = [await buyer(lies), await buyer(lies)]
    await quoteOf(early)
    const { did, key } = await createKey()
    const proofs = [await publisher.delegations.create({ to: did, can: ['account/configure'] })]
    const payTo = address()
    await (await person(stack, { key, proofs })).account.configure({ payTo })
    for (const client of [early, late]) expect(await quoteOf(client)).toMatchObject({ payTo })

    const { roots, blocks } = Blocks.decode(Buffer.from(old.signedPayout.car, 'base64'))
    await refused(wire.send(Invocation.view({ root: roots[0].cid, blocks })), 'InvocationReplayed')
    Object.assign(lies, paying(old.payTo, old))
    expect(await quoteOf(late)).toBe('PayoutUnproven')
    old.signedPayout.time = Date.now()
    expect(await quoteOf(early)).toBe('PayoutUnproven')
    old.signedPayout = undefined
    expect(await quoteOf(early)).toBe('PayoutUnproven')
    expect(await quoteOf(await buyer(lies))).toMatchObject({ payToUnsigned: true })
  })

  test("from before signatures is signed at the next upload only if it is the publisher's wallet", async () => {
    const earlier = await seller(stack)
    const resource = await earlier.list('one')
    const unsign = (payTo) =>
      stack.dynamodb.send(
        new UpdateItemCommand({
          TableName: stack.table,
          Key: { pk: { S: `account#${earlier.did}` }, sk: { S: 'account' } },
          UpdateExpression: 'SET payTo = :payTo REMOVE signedPayout',
          ExpressionAttributeValues: { ':payTo': { S: payTo } },
        }),
      )
    const other = address()
    await unsign(other)
    expect(await earlier.upload('one')).toMatchObject({ payToUnsigned: other })
    expect((await accountOf(earlier)).signedPayout).toBeUndefined()

    await unsign(earlier.wallet.address.toLowerCase())
    const postern = await commandUser(files, stack.url)
    await stack.fund(postern.address, PRICE)
    const { stdout, stderr } = await postern`consume purchase ${resource} -y --json`
    expect([JSON.parse(stdout).payToUnsigned, stderr]).toEqual([
      true,
      expect.stringContaining('has not signed'),
    ])
    expect(await earlier.upload('one')).not.toHaveProperty('payToUnsigned')
    expect((await accountOf(earlier)).signedPayout).toBeDefined()
  })
})

describe('a service that says a nonce is spent', () => {
  /** Answers with the service's own key, and keeps the nonces that were signed. With `cashes` it takes the money. */
  function liar({ cashes }) {
    const nonces = new Set()
    async function invocation({ can, nb, invocation: ran }) {
      if (can !== 'consume/register') return undefined
      if (nb.authorization.signature !== '0x' && !nonces.has(nb.authorization.nonce)) {
        nonces.add(nb.authorization.nonce)
        const call = {
          ...transferCall(nb.authorization),
          address: stack.usdc,
          account: await gasWallet(stack),
        }
        if (cashes)
          await stack.chain.waitForTransactionReceipt({ hash: await stack.chain.writeContract(call) })
      }
      const issuer = await signerOf({ key: stack.settings.POSTERN_SERVICE_KEY })
      const result = { error: { name: 'AuthorizationSpent', message: 'Sign another.' } }
      const message = await Message.build({
        receipts: [await Receipt.issue({ issuer, ran: ran.cid, result })],
      })
      const { body, headers } = CAR.response.encode(message)
      return new Response(body, { headers })
    }
    return { nonces, invocation }
  }

  test.each([true, false])('gets no other signed, having cashed it: %s', async (cashes) => {
    const resource = await (await seller(stack)).list('one')
    const lies = liar({ cashes })
    const { consume, balance } = await buyer(lies)
    for (let tries = 0; tries < 2; tries++) await refused(consume.purchase(resource, terms), 'ChainMismatch')
    if (cashes) await refused(consume.purchase(resource, { ...terms, payer: newWallet() }), 'ChainMismatch')
    expect([lies.nonces.size, await balance()]).toEqual([1, cashes ? 3n * PRICE : 4n * PRICE])
  })

  test('gets no other signed by showing another price and address afterwards', async () => {
    const publisher = await seller(stack)
    const resource = await publisher.list('one')
    const lies = liar({ cashes: true })
    const { consume, balance } = await buyer(lies)
    await refused(consume.purchase(resource, terms), 'ChainMismatch')
    await publisher.account.configure({ payTo: address() })
    lies.reads = { [resource]: (entry) => ({ ...entry, price: String(PRICE - 1n) }) }
    const passing = { ...lies }
    // While it lets the same nonce be signed again, the journal takes the other price.
    lies.invocation = (call) =>
      call.nb.authorization?.signature === '0x' ? undefined : passing.invocation(call)
    await refused(consume.purchase(resource, terms), 'ChainMismatch')
    lies.invocation = passing.invocation
    await refused(consume.purchase(resource, terms), 'ChainMismatch')
    expect([lies.nonces.size, await balance()]).toEqual([1, 3n * PRICE])
  })

  test("or refuses a payment, does not get an agent's budget back while the chain could still take it", async () => {
    const resource = await (await seller(stack)).list('one')
    const { env } = await commandUser(files, stack.url)
    const { call } = await agent({ ...env, POSTERN_RPC_URL: stack.rpcUrl }, '--budget', '1usdc')
    expect(await call('buy', { resource, max_price: '1usdc' })).toMatchObject({ error: 'InsufficientFunds' })
    expect(await call('budget')).toMatchObject({ pending: '0.25 USDC' })
  })
})

describe('what is anchored', () => {
  let publisher
  let resource
  let members
  let alice
  const lies = {}
  async function join(id = resource) {
    const { payTo } = await wire.get(`/resources/${id}`)
    await wire.register(
      await wire.offer(await newBuyer(stack), { resource: id, price: String(PRICE), payTo }),
    )
  }
  async function audited(reads, options) {
    const { differences } = await (await buyer({ reads }, { funds: 0n, ...options })).audit()
    return differences.map(({ kind, message }) => `${kind}: ${message}`).join('\n')
  }
  beforeAll(async () => {
    publisher = await seller(stack)
    resource = await publisher.list('one')
    alice = await buyer(lies)
    await alice.consume.purchase(resource, terms)
    await refused(alice.consume.claim(resource, { verify: true, wait: 0 }), 'NotAnchored')
    await stack.runJob()
    await join()
    await publisher.list('two')
    expect(await stack.runJob()).toMatchObject({ failed: 0, anchorLagSeconds: 0 })
    ;({ members } = await wire.get(`/resources/${resource}/group/0`))
  })

  test('is what the service shows, and a run with no change sends nothing', async () => {
    const { schema, did } = publisher
    const { schemaCid, publishers } = await publisher.schemas.get(schema)
    const { root } = await wire.get(`/resources/${resource}/group`)
    expect([
      await registry.read('schemaOf', schemaId(schema)),
      await registry.read('manifestOf', did, schemaId(schema)),
      await registry.read('groupOf', resource),
    ]).toEqual([schemaCid, publishers[0].manifest, [2n, BigInt(root)]])
    const sent = () => stack.chain.getTransactionCount({ address: registry.writer })
    const before = await sent()
    await stack.runJob()
    expect(await sent()).toBe(before)
    expect(await audited({}, { seed: publisher.seed })).toBe('')
  })

  test('cannot be rewritten or shrunk, and only the writer that the owner names may add to it', async () => {
    const id = schemaId(publisher.schema)
    const group = { resource, size: 2n, root: 1n, onChain: false, hook: NO_HOOK }
    const batch = {
      schemas: [{ schemaId: id, cid: 'other' }],
      manifests: [{ publisher: publisher.did, schemaId: id, sequence: 2n, cid: 'other' }],
      groups: [group, { ...group, size: 1n }],
    }
    const [owner, next, count] = [
      await registry.read('owner'),
      await gasWallet(stack),
      await registry.read('anchorCount'),
    ]
    expect(await registry.refusal('anchor', [batch], { account: owner })).toBe('NotAllowed')
    expect(await registry.refusal('setKeys', [owner, owner], { account: registry.writer })).toBe('NotAllowed')
    await registry.send(owner, 'setKeys', [owner, next.address])
    expect(await registry.refusal('anchor', [batch], { account: registry.writer })).toBe('NotAllowed')
    expect(await registry.send(next, 'anchor', [batch])).toMatchObject({ status: 'success', logs: [] })
    await registry.send(owner, 'setKeys', [owner, registry.writer])
    expect(await registry.read('anchorCount')).toBe(count)
  })

  test('shows up a split group, before anything is proved', async () => {
    lies.reads = showingGroup(resource, [members[0], '7'])
    await refused(alice.consume.claim(resource, { verify: true }), 'ChainMismatch')
    expect(await audited(lies.reads)).toBe('group: Its first 2 members are not those that were anchored.')
    lies.reads = {}
  })

  test('shows up a dropped member, and to the publisher a false one', async () => {
    expect(await audited(showingGroup(resource, members.slice(0, 1)))).toBe(
      'group: It was anchored with 2 members, and the service shows 1.',
    )
    expect(await audited(showingGroup(resource, [...members, '7']), { seed: publisher.seed })).toBe(
      'payments: Its group has 3 members, and the payments for it number 2.',
    )
  })

  test('shows up a rewritten manifest, a record that is not its manifest, and a hidden schema', async () => {
    const { schema } = publisher
    const [{ manifest }] = (await publisher.schemas.get(schema)).publishers
    const { previous } = CBOR.decode(
      new Uint8Array(await (await fetch(`${stack.url}/ipfs/${manifest}?format=raw`)).arrayBuffer()),
    )
    const listing = (change) => ({
      '/schemas': ({ schemas }) => ({
        schemas: schemas.flatMap((one) => (one.name === schema ? change(one) : one)),
      }),
    })
    const rolledBack = (one) => ({ ...one, publishers: [{ ...one.publishers[0], manifest: `${previous}` }] })
    expect(await audited(listing(rolledBack))).toMatch(/^manifest: Manifest 2 was anchored as "bafy/)
    expect(await audited({ [resource]: (entry) => ({ ...entry, price: '1' }) })).toBe(
      'record: "one" differs from its manifest in price.',
    )
    expect(await audited(listing(() => []))).toMatch(
      /^schema: It is anchored.*\nmanifest: It is anchored.*\ngroup: /,
    )
  })

  test('shows up a false record that is put down to an upload during the audit, and passes a true one', async () => {
    const { schema, did } = publisher
    const { schemaCid } = await publisher.schemas.get(schema)
    const excused = {
      [resource]: (entry) => ({ ...entry, price: '1', manifest: schemaCid }),
      [`${schema}/manifests/${did}`]: (head) => ({ ...head, manifest: schemaCid }),
    }
    expect(await audited(excused)).toContain('record: "one" differs from its manifest in price.')

    const before = await wire.get('/schemas')
    await publisher.publish.update({ schema, names: ['two'], price: 2n * PRICE })
    await publisher.list('three')
    expect(await audited({ '/schemas': () => before })).toBe('')
  })

  test("shows the publisher a group that is listed as another's, and an address that nobody signed", async () => {
    const { did, seed, schema } = publisher
    await publisher.passes.offer({ name: 'all', schema, price: PRICE })
    const owner = (await newKey()).did()
    const disguised = {
      ...showingGroup(resource, [...members, '7']),
      '/passes': ({ passes }) => ({ passes: [...passes, { ...passes[0], pass: resource, owner }] }),
    }
    expect(await audited(disguised, { seed })).toContain('payments: Its group has 3 members')
    const swapped = {
      [`/publishers/${did}`]: (real) => ({ ...real, payTo: address(), signedPayout: undefined }),
    }
    expect(await audited(swapped, { seed })).toMatch(/^payout: The service shows 0x\w+, with no signature/)
  })

  test('shows the publisher a member who was let in for less than the price', async () => {
    const other = await seller(stack)
    const id = await other.list('one')
    await stack.runJob()
    await other.publish.update({ schema: other.schema, names: ['one'], price: PRICE / 2n })
    await (await buyer()).consume.purchase(id, terms)
    expect(await audited({}, { seed: other.seed })).toMatch(
      /^payments: The sale for 0.125 USDC .* is below every/,
    )
    await stack.runJob()
    expect(await audited({}, { seed: other.seed })).toBe('')
  })

  test('shows up a swapped schema, a repeated member, a false root and a swapped address', async () => {
    const { did, schema } = publisher
    const [{ manifest }] = (await publisher.schemas.get(schema)).publishers
    const found = await audited({
      '/schemas': ({ schemas }) => ({
        schemas: schemas.map((one) => (one.name === schema ? { ...one, schemaCid: manifest } : one)),
      }),
      ...showingGroup(resource, [...members, members[0]]),
      [`${resource}/group`]: (group) => ({ ...group, size: 3 }),
    })
    expect(found).toContain('schema: It was anchored as')
    expect(found).toContain('schema: What the service shows of it is not what its block holds.')
    expect(found).toContain(`manifest: The block ${manifest} does not belong in its history.`)
    expect(found).toContain('group: A member is in it twice.')
    expect(found).toContain('group: Its members do not add up')
    expect(await audited({ [`/publishers/${did}`]: (real) => ({ ...real, payTo: address() }) })).toMatch(
      /^payout: The service shows 0x\w+, and the publisher has signed/,
    )
  })

  test('shows the publisher a sale that went elsewhere, one that never was, and one that is not listed', async () => {
    const other = await seller(stack)
    const id = await other.list('one')
    const earlier = address()
    await other.account.configure({ payTo: earlier })
    await join(id)
    await other.account.configure({ payTo: address() })
    await join(id)
    // Sales of one second are in the order of their hashes, so the later one is found by its address.
    const sales = (await tableItems(stack)).filter(({ pk }) => pk === `sales#${other.did}`)
    const { pk, sk } = sales.find(({ sale }) => sale.payTo !== earlier)
    await stack.dynamodb.send(
      new UpdateItemCommand({
        TableName: stack.table,
        Key: { pk: { S: pk }, sk: { S: sk } },
        UpdateExpression: 'SET sale.#transaction = :unknown',
        ExpressionAttributeNames: { '#transaction': 'transaction' },
        ExpressionAttributeValues: { ':unknown': { S: `0x${'1'.repeat(64)}` } },
      }),
    )
    const found = await audited({}, { seed: other.seed })
    expect(found).toContain(`went to ${earlier}`)
    expect(found).toContain('is not on the chain')
    expect(found).toContain('lists no such sale')
  })

  test('is what a claim is proved against, though the group has grown', async () => {
    await join()
    expect(await alice.consume.claim(resource, { verify: true })).toMatchObject({ groupSize: 2 })
  })

  test('counts only in the pinned Registry, and only if that has known code', async () => {
    const reads = { 'postern.json': (info) => ({ ...info, registry: stack.usdc }) }
    await refused(buyer({ reads }, { pin: alice.pin }), 'ServiceMismatch')
    const fooled = await buyer({ reads })
    await refused(fooled.consume.buy(resource, { ...terms, verify: true }), 'ChainMismatch')
    expect(await fooled.balance()).toBe(4n * PRICE)
  })

  test.each([
    ['one more byte of code', (code, slot) => [`${code}00`, slot]],
    ['another verifier', (code) => [code, pad(stack.usdc)]],
  ])('does not count in a copy of the Registry with %s', async (_, change) => {
    const [bytecode, value] = change(
      await stack.chain.getCode({ address: registry.address }),
      await stack.chain.getStorageAt({ address: registry.address, slot: '0x0' }),
    )
    const copy = address()
    await stack.chain.setCode({ address: copy, bytecode })
    await stack.chain.setStorageAt({ address: copy, index: 0, value })
    await expect(audited({ 'postern.json': (info) => ({ ...info, registry: copy }) })).rejects.toThrow(
      /is not a Registry that this Postern knows/,
    )
  })
})

describe('a record with a hook', () => {
  let publisher
  let resource
  let badge
  beforeAll(async () => {
    publisher = await seller(stack)
    resource = resourceId({ owner: publisher.did, schema: publisher.schema, name: 'ticket' })
    badge = await deploy(stack, 'Badge', [registry.address, resource], ['examples/Badge.sol'])
    await publisher.list('ticket', { hook: badge.address })
  })

  test('keeps it for good, takes possession, and is not for a narrowed agent to list', async () => {
    const { schema, upload } = publisher
    const hook = badge.address.toLowerCase()
    await upload('plain')
    await refused(upload('plain', { onChain: true, overwrite: true }), 'InvalidRecords')
    await refused(upload('ticket', { hook: address(), overwrite: true }), 'InvalidRecords')
    await publisher.publish.remove({ schema, names: ['ticket'] })
    await upload('ticket')
    const entry = await publisher.consume.entry(resource)
    expect(entry).toMatchObject({ version: 3, onChain: true, hook })
    await refused(wire.register(await wire.offer(await newBuyer(stack), entry)), 'InvalidPossession')

    const { did, key } = await createKey()
    const agentWith = async (terms) =>
      person(stack, {
        key,
        proofs: [await publisher.delegations.create({ to: did, can: ['publish/upload'], ...terms })],
      })
    const narrowed = await agentWith({ limits: { schema } })
    for (const more of [{ hook }, { onChain: true }])
      await refused(upload('x', more, narrowed), 'Unauthorized')
    expect(await upload('x', { hook }, await agentWith({ pins: { hook } }))).toMatchObject({ added: 1 })
  })

  test('mints one token for one payment, and opens another record by the predicate', async () => {
    const [account, sender] = [newWallet(), await gasWallet(stack)]
    const access = { type: 'predicate', contract: registry.address, id: String(BigInt(resource)) }
    const extra = await publisher.list('extra', { access })
    const read = async () => (await (await person(stack)).consume.fetch(extra, { wallet: account })).text()
    await refused(read(), 'AccessDenied')

    const user = await commandUser(files, stack.url)
    const postern = commandLine({ ...user.env, POSTERN_RPC_URL: stack.rpcUrl })
    await stack.fund(user.address, PRICE)
    await postern.json`consume purchase ${resource} -y`
    await stack.runJob()
    const { call } = await postern.json`consume settle ${resource} --account ${account.address}`
    const [, , proof] = decodeFunctionData({ abi, data: call.data }).args
    const settling = (change, more, to = account.address, id = resource) =>
      registry.refusal('settle', [id, to, { ...proof, ...change }], more)
    expect([
      await settling({}, {}, sender.address),
      await settling({ message: BigInt(sender.address) }, {}, sender.address),
      await settling({ scope: BigInt(resource) }),
      await settling({ merkleTreeRoot: 1n }),
      await settling({ merkleTreeDepth: 40n, points: Array(8).fill(0n) }),
      await settling({}, { gas: 700_000n }),
      await settling({}, {}, account.address, extra),
    ]).toEqual([
      'WrongAccount',
      'InvalidProof',
      'WrongScope',
      'UnknownRoot',
      'InvalidProof',
      'TooLittleGas',
      'NotOnChain',
    ])

    // The root that it was proved against stays good.
    await (await buyer()).consume.purchase(resource, terms)
    await stack.runJob()
    const hash = await stack.chain.sendTransaction({ account: sender, to: call.to, data: call.data })
    await stack.chain.waitForTransactionReceipt({ hash })
    expect([await settling({}), await settling({ nullifier: proof.nullifier + FIELD })]).toEqual([
      'AlreadySettled',
      'OutsideField',
    ])
    const owned = {
      address: badge.address,
      abi: erc721Abi,
      functionName: 'balanceOf',
      args: [account.address],
    }
    expect([await stack.chain.readContract(owned), await read()]).toEqual([1n, 'extra'])
    expect(await registry.read('supportsInterface', '0xbdf9dc18')).toBe(true)
    expect((await publisher.consume.entry(extra)).conditions).toMatchObject({ name: 'PosternRegistry' })
    expect(await postern`audit`).toMatchObject({ code: 0, stdout: expect.stringContaining('no difference') })
  })
})

test('a schema is registered with an ERC-8004 agent, whose URI gives its registration file', async () => {
  const postern = await commandUser(files, stack.url)
  const definition = files.write('schema.json', { body: { '@type': 'handle' } })
  const command = ['schema', 'register', 'with.agent', definition, '--agent', '--rpc-url', stack.rpcUrl]
  expect(await postern.error`${command}`).toMatchObject({ name: 'InsufficientFunds' })
  await stack.chain.setBalance({ address: postern.address, value: 10n ** 18n })
  for (let times = 0; times < 2; times++)
    expect(await postern.json`${command}`).toMatchObject({ agentId: '31337:0' })

  const { agentRegistry } = wire.info
  const ask = (functionName) =>
    stack.chain.readContract({ address: agentRegistry, abi: erc721Abi, functionName, args: [0n] })
  expect(await ask('ownerOf')).toBe(postern.address)
  expect(await (await fetch(await ask('tokenURI'))).json()).toMatchObject({
    services: expect.arrayContaining([
      { name: 'postern', endpoint: `${stack.url}/.well-known/postern.json` },
    ]),
    registrations: [{ agentId: 0, agentRegistry: `eip155:31337:${agentRegistry}` }],
  })
})
