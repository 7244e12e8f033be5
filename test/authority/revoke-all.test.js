import { createKey, formatDelegation } from '@postern/client'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { commandLine, scratch, person as user } from '../support/cli.js'
import { person } from '../support/sdk.js'
import { startService, startStack } from '../support/stack.js'
import { bodyOf, chainOf, give, outcomeOf, post, wordFor } from '../support/ucan.js'
import { inSeconds, newKey, openWire } from '../support/wire.js'

const files = scratch()
let stack
let wire
let publisher
let record

beforeAll(async () => {
  stack = await startStack()
  wire = await openWire(stack.url)
  publisher = await wire.newPublisher()
  record = await wire.publish(publisher, 'one')
})
afterAll(() => stack.stop().then(files.remove))

const keys = (count) => Promise.all(Array.from({ length: count }, newKey))
const grant = (nb) => ({ can: '*', with: publisher.did, ...(nb && { nb }) })
const under = (...proofs) => ({ with: publisher.did, proofs })
const fetches = (key, proof) =>
  outcomeOf(wire.call(key, 'content/fetch', { resource: record.resource, field: 'body' }, under(proof)))
const revokeAll = (key, audience, options) =>
  wire.call(key, 'ucan/revoke-all', { audience: audience.did() }, options)
const after = (...ids) => ({ facts: [{ 'postern/after@1': ids }] })

test('it ends what was given to a DID, whoever passed it on and whenever it starts, and all below', async () => {
  const [agent, helper, peer, stranger] = await keys(4)
  const [direct, passedOn] = await chainOf([publisher.key, agent, helper], [grant(), grant()])
  const [ofPeer, viaPeer] = await chainOf([publisher.key, peer, agent], [grant(), grant()])
  const endless = await give(publisher.key, agent, grant(), { expiration: Infinity, notBefore: inSeconds(0) })
  const all = () =>
    Promise.all([
      fetches(agent, direct),
      fetches(agent, endless),
      fetches(helper, passedOn),
      fetches(agent, viaPeer),
      fetches(peer, ofPeer),
    ])

  await revokeAll(stranger, agent)
  expect(await all()).toEqual(['ok', 'ok', 'ok', 'ok', 'ok'])
  await revokeAll(peer, agent)
  expect(await all()).toEqual(['ok', 'ok', 'ok', 'revoked', 'ok'])
  await revokeAll(publisher.key, helper)
  expect(await all()).toEqual(['ok', 'ok', 'revoked', 'revoked', 'ok'])
  const below = await give(agent, stranger, grant(), { proofs: [direct] })
  await revokeAll(publisher.key, agent)
  expect([...(await all()), await fetches(stranger, below)]).toEqual([
    'revoked',
    'revoked',
    'revoked',
    'revoked',
    'ok',
    'revoked',
  ])
})

test('a delegation outlives only the last revocation, by naming it, and a replay does not end it', async () => {
  const [agent] = await keys(1)
  const nb = { audience: agent.did() }
  const body = bodyOf([await wire.invocation(publisher.key, 'ucan/revoke-all', nb).delegate()])
  const [
    {
      ok: { revocation },
    },
  ] = await post(stack.url, body)
  const later = await give(publisher.key, agent, grant(), after(revocation))
  expect(wordFor((await post(stack.url, body))[0])).toBe('InvocationReplayed')
  expect(await fetches(agent, later)).toBe('ok')
  expect(await fetches(agent, await give(publisher.key, agent, grant(), after('0'.repeat(16))))).toBe(
    'revoked',
  )
  await revokeAll(publisher.key, agent)
  expect(await fetches(agent, later)).toBe('revoked')
})

test('an agent with limits cannot end its peers, and a DID that is cut short is refused', async () => {
  const [agent, peer] = await keys(2)
  const limited = await give(publisher.key, agent, grant({ limits: { uses: 5 } }))
  expect(await outcomeOf(revokeAll(agent, peer, under(limited)))).toBe('scope')
  expect(await outcomeOf(revokeAll(publisher.key, { did: () => peer.did().slice(0, -1) }))).toBe(
    'InvalidArguments',
  )
})

test('a delegated fetch reads the record once, and all revocations in one request', async () => {
  const { createServer } = await import('@postern/service')
  const { NodeHttpHandler } = await import('@smithy/node-http-handler')
  const [middle, agent] = await keys(2)
  const [, proof] = await chainOf([publisher.key, middle, agent], [grant(), grant()])
  const options = stack.apiOptions()
  const handler = new NodeHttpHandler()
  const sent = []
  const handle = (request) => {
    sent.push(new TextDecoder().decode(request.body))
    return handler.handle(request)
  }
  const server = createServer({ ...options, dynamodb: { ...options.dynamodb, requestHandler: { handle } } })
  const nb = { resource: record.resource, field: 'body' }
  expect(
    (await server.run(wire.invocation(agent, 'content/fetch', nb, under(proof)))).out.ok.url,
  ).toBeDefined()
  expect(sent.filter((body) => body.includes('record#'))).toHaveLength(1)
  expect(sent.filter((body) => /audience#|delegation#/.test(body))).toHaveLength(1)
  handler.destroy()
})

test('the SDK revokes from a restored seed, shares of a purchase too, and delegates anew', async () => {
  const lost = await person(stack, { funds: 10_000_000n })
  const { did: to, key } = await createKey()
  const ref = record.resource
  const as = async (proof) => person(stack, { key, proofs: [await formatDelegation(proof)] })
  const sells = async (proof) => outcomeOf((await as(proof)).account.sales().page())
  const reads = async (proof) => outcomeOf((await as(proof)).consume.fetch(ref))
  await lost.consume.purchase(ref, { maxPrice: '10usdc' })
  const terms = { to, can: ['account/sales'] }
  const [given, share] = [
    await lost.delegations.create(terms),
    await lost.delegations.sharePurchase(ref, { to }),
  ]

  const restored = await person(stack, { seed: lost.seed })
  const { revocation } = await restored.delegations.revokeAll({ to })
  expect(await sells(given)).toBe('revoked')
  expect(await sells(await restored.delegations.create(terms))).toBe('ok')
  expect(await sells(await lost.delegations.create(terms))).toBe('revoked')
  expect(await sells(await lost.delegations.create({ ...terms, after: [revocation] }))).toBe('ok')

  expect(await reads(share)).toBe('ok')
  await restored.delegations.revokeAll({ to, purchase: ref })
  expect(await reads(share)).not.toBe('ok')
  const again = await restored.delegations.sharePurchase(ref, { to })
  expect(await reads(again)).toBe('ok')
  expect(JSON.stringify(again.facts)).not.toContain(revocation)
})

test('the command line revokes with --to, and lists a revocation only where it was made', async () => {
  const first = await user(files, stack.url)
  const { did, key } = await createKey()
  const create = (postern, ...more) => postern.json`delegation create ${did} --can account/sales ${more}`
  const tries = ({ delegation }) =>
    commandLine({ POSTERN_SERVICE: stack.url, POSTERN_KEY: key, POSTERN_PROOF: delegation })`account sales`
  const old = await create(first)
  const restored = commandLine({ POSTERN_HOME: files.path('restored'), POSTERN_SERVICE: stack.url })
  files.write(
    'restored/seed.json',
    files.read(`${first.env.POSTERN_HOME.slice(files.folder.length)}/seed.json`),
  )

  const { revocation } = await restored.json`delegation revoke --to ${did}`
  expect((await tries(old)).stderr).toContain(`--after ${revocation}`)
  expect((await tries(await create(first, '--after', revocation))).code).toBe(0)
  const fresh = await create(restored)
  expect((await tries(fresh)).code).toBe(0)

  await restored.json`delegation revoke --to ${did}`
  expect((await tries(fresh)).stderr).toMatch(/revoked/)
  const listed = async (url) => (await restored.json`delegation ls --service ${url}`).delegations
  expect(await listed(stack.url)).toMatchObject([{ cid: fresh.cid, revoked: true, revokedAt: [stack.url] }])
  const other = await startService(stack.settings)
  expect(await listed(other.url).finally(other.stop)).toMatchObject([
    { revoked: false, revokedAt: [stack.url] },
  ])

  for (const words of [[], [old.cid, '--to', did], ['--to', 'someone'], ['--to', did, '--schema', 'x']])
    expect((await restored.error`delegation revoke ${words}`).name).toBe('InvalidArguments')
})
