// Postern's validator against @ucanto/server's, on the same bytes. Neither runs a handler or reads a table.

import { findChains } from '@postern/capabilities/chains'
import { scopeOf } from '@postern/capabilities/scope'
import { readCall } from '@postern/service/authority/call'
import { createIdentity } from '@postern/service/authority/identity'
import { requestReader } from '@postern/service/authority/request'
import { ed25519, Verifier } from '@ucanto/principal'
import { access, capability, Schema } from '@ucanto/server'
import { CAR } from '@ucanto/transport'
import { expect, onTestFinished, test, vi } from 'vitest'
import { seeded } from '../support/random.js'
import { bodyOf, chainOf, give, posingAs, quickKey, tally } from '../support/ucan.js'
import { inSeconds } from '../support/wire.js'

const GRAPHS = 300

const serviceKey = await ed25519.generate()
const service = serviceKey.withDID('did:web:shop.example')
const identity = createIdentity(ed25519.format(serviceKey), service.did())
const [owner, forger, ...agents] = await Promise.all(Array.from({ length: 5 }, quickKey))
const [ann, bob] = agents

const CALLS = {
  'publish/upload': { schema: 'music', price: '5', records: [{ name: 'a', fields: {} }] },
  'publish/remove': { schema: 'music', names: ['a'] },
  'publish/blob/begin': {
    schema: 'music',
    blobs: [{ name: 'a', field: 'body', size: 1, sha256: `0x${'ab'.repeat(32)}`, contentType: 'text/plain' }],
  },
  'account/sales': {},
  'operator/open': { open: true },
}

function ours(body) {
  const request = requestReader(identity)(body)
  const invocation = request.token(request.invocations[0], 'invocation')
  try {
    const { call, subject } = readCall(invocation, identity)
    if (!identity.same(invocation.issuer, subject))
      findChains(request, invocation, { call, with: subject, scope: scopeOf(call) }, identity)
    return true
  } catch (error) {
    if (error.details === undefined) throw error
    return false
  }
}

/** With ucanto's default derivation, in which a caveat must equal the claim's. */
async function stock(body) {
  const [invocation] = (await CAR.request.decode({ body, headers: {} })).invocations
  const text = Schema.string().optional()
  const { ok } = await access(invocation, {
    capability: capability({
      can: invocation.capabilities[0].can,
      with: Schema.did(),
      nb: Schema.struct({ schema: text, price: text }),
    }),
    authority: service,
    principal: Verifier,
    validateAuthorization: () => ({ ok: {} }),
  })
  return ok !== undefined
}

async function verdicts(invoker, can, proofs, { nb, subject = owner, links = proofs, ...options } = {}) {
  const claim = { can, with: subject.did(), nb: { ...CALLS[can], ...nb } }
  const cited = proofs.map(({ cid }) => cid)
  const invocation = await give(invoker, service, claim, {
    proofs: cited,
    expiration: inSeconds(60),
    ...options,
  })
  const body = bodyOf([invocation], links)
  return { ours: ours(body), stock: await stock(body) }
}

function randomGrant({ pick, chance }, can) {
  const families = ['*', can.replace(/\/.*/, '/*'), can.replace(/[^/]+$/, '*')]
  return {
    can: chance(0.9)
      ? pick([can, can, ...families])
      : pick([...Object.keys(CALLS), 'content/*', 'publish/up*', '*/*']),
    with: chance(0.95) ? pick([owner.did(), owner.did(), 'ucan:*']) : pick(agents).did(),
    ...(chance(0.25) && {
      nb: pick([
        { schema: 'music' },
        { schema: 'music' },
        { schema: 'films' },
        { price: '5' },
        { price: '6' },
      ]),
    }),
  }
}

async function randomGraph(random, can) {
  const { pick, chance, times } = random
  const links = []
  for (const number of times(1, 5, (i) => i)) {
    const issuer =
      number === 0 || chance(0.15) ? pick([owner, owner, owner, owner, ann]) : pick(links).audience
    const audience = pick(agents)
    const flaw = chance(0.12) ? pick(['expired', 'early', 'forged', 'unsent']) : undefined
    const proofs = links.filter((link) => chance(link.audience === issuer ? 0.9 : 0.1))
    const ucan = await give(
      flaw === 'forged' ? posingAs(issuer, forger) : issuer,
      audience,
      times(1, 2, () => randomGrant(random, can)),
      {
        proofs: proofs.map(({ ucan }) => ucan.cid),
        ...{ expired: { expiration: inSeconds(-5) }, early: { notBefore: inSeconds(1800) } }[flaw],
      },
    )
    links.push({ audience, ucan, flaw })
  }
  return links
}

test('on chains without limits, the stock validator accepts whatever Postern accepts', async () => {
  const seen = []
  for (let seed = 1; seed <= GRAPHS; seed++) {
    const random = seeded(`differential ${seed}`)
    const can = random.pick(Object.keys(CALLS))
    const graph = await randomGraph(random, can)
    const last = graph.at(-1)
    const invoker = random.chance(0.9)
      ? last.audience
      : random.pick([...agents, posingAs(last.audience, forger)])
    const proofs = graph.filter((link) => link === last || random.chance(0.15)).map(({ ucan }) => ucan)
    const links = graph.filter(({ flaw }) => flaw !== 'unsent').map(({ ucan }) => ucan)
    const { ours, stock } = await verdicts(invoker, can, proofs, { links })
    expect(ours && !stock, `seed ${seed}`).toBe(false)
    seen.push(ours ? 'both' : stock ? 'stock alone' : 'neither')
  }
  const counts = tally(seen)
  expect(counts.both).toBeGreaterThan(GRAPHS / 4)
  expect(counts.neither).toBeGreaterThan(GRAPHS / 5)
})

const grant = (nb, can = 'publish/upload') => ({ can, with: owner.did(), ...(nb && { nb }) })
async function under(grants, can, options) {
  const keys = [owner, ...grants.map((_, i) => (i % 2 ? bob : ann))]
  const links = await chainOf(keys, grants)
  return verdicts(keys.at(-1), can, links.slice(-1), { links, ...options })
}
const upload = (grants, nb) => under(grants, 'publish/upload', { nb })

test.each(
  Object.entries({
    'a limit that the invocation passes': () => upload([grant({ limits: { maxPrice: '1' } })]),
    'a caveat that the ability does not know': () => upload([grant({ colour: 'red' })]),
    'a pinned price, with free access': () => upload([grant({ price: '5' })], { access: { type: 'free' } }),
    "a pinned price, with a record's own price": () =>
      upload([grant({ price: '5' })], { records: [{ name: 'a', fields: {}, price: '0' }] }),
    'a narrowed *, for account/*': () => under([grant({ limits: { uses: 9 } }, '*')], 'account/sales'),
    'a chain of more than eight links': () => upload(Array.from({ length: 9 }, () => grant())),
    'an invocation that lives over 15 minutes': () =>
      verdicts(owner, 'account/sales', [], { expiration: inSeconds(3600) }),
  }),
)('only Postern refuses: %s', async (_, attempt) =>
  expect(await attempt()).toEqual({ ours: false, stock: true }),
)

test.each(
  Object.entries({
    'an invocation that expired under two minutes ago': () =>
      verdicts(owner, 'account/sales', [], { expiration: inSeconds(-30) }),
    'an invocation that starts in under two minutes': () =>
      verdicts(owner, 'account/sales', [], { notBefore: inSeconds(30) }),
    'a delegation in the very second that it starts': async () => {
      vi.useFakeTimers({ toFake: ['Date'] })
      onTestFinished(() => vi.useRealTimers())
      return verdicts(ann, 'publish/upload', [await give(owner, ann, grant(), { notBefore: inSeconds(0) })])
    },
    "the service's did:key acts for its did:web": () =>
      verdicts(serviceKey, 'operator/open', [], { subject: service }),
  }),
)('only Postern accepts: %s', async (_, attempt) =>
  expect(await attempt()).toEqual({ ours: true, stock: false }),
)
