// Random graphs of delegations and random invocations, against a model that shares no code with the service.
// The model lists every chain and tries each one, which the service must never do.
import { afterAll, beforeAll, expect, test } from 'vitest'
import { seeded } from '../support/random.js'
import { startStack } from '../support/stack.js'
import { bodyOf, give, posingAs, post, quickKey, tally, wordFor } from '../support/ucan.js'
import { inSeconds, openWire } from '../support/wire.js'

const GRAPHS = 120
const CALLS_A_GRAPH = 5

const [OWNER, ...AGENTS] = ['owner', 'ann', 'bob', 'cy']
const SCHEMAS = ['music', 'films']
const NAMES = ['a/1', 'a/2', 'b/1']
const PRICES = ['0', '5', '10', '20']
const FIELDS = ['body', 'extra']
const URIS = ['s3://one/a/x', 's3://one/b/x', 's3://one-more/a/x']
const ACCESSES = {
  paid: { type: 'paid' },
  free: { type: 'free' },
  either: { type: 'any', of: [{ type: 'paid' }, { type: 'free' }] },
  both: { type: 'all', of: [{ type: 'paid' }, { type: 'free' }] },
}
const INCLUDED_IN = {
  'publish/upload': ['*', 'publish/*'],
  'publish/remove': ['*', 'publish/*'],
  'content/fetch': ['*', 'content/*'],
  'schema/register': ['*', 'schema/*'],
  'account/sales': ['*', 'account/*'],
}

// The model.

function grantAllows({ can, subject, pins, limits }, call) {
  if (can !== call.can && !INCLUDED_IN[call.can].includes(can)) return false
  if (subject !== OWNER && subject !== 'ucan:*') return false
  if (!pins && !limits) return true
  if (call.can === 'account/sales') return false
  const { records = [] } = call
  const prices = records.map((record) => record.price ?? call.price)
  const pinHolds = {
    schema: (value) => call.can.startsWith('publish/') && call.schema === value,
    price: (value) =>
      call.can === 'publish/upload' &&
      [call.price, ...prices].every((price) => price === value) &&
      (value === '0' || ['paid', 'both'].includes(call.access)),
    field: (value) => call.field === value,
  }
  const limitHolds = {
    schema: (value) => call.schema === value,
    prefix: (value) => call.names.every((name) => name.startsWith(value)),
    minPrice: (value) =>
      prices.every((price) => +price >= +value && +price > 0 && ['paid', 'both'].includes(call.access)),
    maxPrice: (value) => prices.every((price) => +price <= +value),
    fields: (value) => call.can !== 'content/fetch' || value.includes(call.field),
    stores: () => true,
    uses: () => true,
  }
  const stores = (limits?.stores ?? []).map((prefix) => prefix.replace(/\/?$/, '/'))
  return (
    Object.entries(pins ?? {}).every(([key, value]) => pinHolds[key]?.(value)) &&
    Object.entries(limits ?? {}).every(([key, value]) => limitHolds[key]?.(value)) &&
    records.every(({ uri }) => !uri || stores.some((prefix) => uri.startsWith(prefix)))
  )
}

/** Every chain from `link` up to the owner whose grants allow `call`, as lists of `{ link, grant }`. */
function chainsFrom(link, holder, call) {
  if (link.audience !== holder || link.flaw) return []
  const above =
    link.issuer === OWNER ? [[]] : link.proofs.flatMap((proof) => chainsFrom(proof, link.issuer, call))
  const grants = link.grants.filter((grant) => grantAllows(grant, call))
  return grants.flatMap((grant) => above.map((chain) => [{ link, grant }, ...chain]))
}

const isRevoked = (link, call) =>
  chainsFrom(link, link.audience, call).some((chain) =>
    chain.some((step) => link.revokers.includes(step.link.issuer)),
  )

const mayRevoke = (who, link) =>
  (link.issuer === who && link.flaw !== 'forged') ||
  link.proofs.some((proof) => proof.audience === link.issuer && mayRevoke(who, proof))

/** The counts as they could be after `call`, given that they were `used`. None if it is not allowed. */
function countsAfter(used, call) {
  return call.proofs
    .flatMap((proof) => chainsFrom(proof, call.invoker, call))
    .filter((chain) => !chain.some(({ link }) => isRevoked(link, call)))
    .flatMap((chain) => {
      const after = { ...used }
      for (const { link, grant } of chain) {
        if (grant.limits?.uses === undefined) continue
        const count = `${link.number} of ${grant.limits.uses}`
        after[count] = (after[count] ?? 0) + 1
        if (after[count] > grant.limits.uses) return []
      }
      return [after]
    })
}

// The cases. They lean towards one ability and a sound chain, so that many are allowed and the rest nearly so.

function randomGrant({ pick, chance, times }, usual) {
  const can = chance(0.9) ? pick([usual, ...INCLUDED_IN[usual]]) : pick(Object.keys(INCLUDED_IN))
  const grant = { can, subject: chance(0.96) ? pick([OWNER, OWNER, 'ucan:*']) : pick(AGENTS) }
  const limits = () => [
    { schema: pick(SCHEMAS) },
    { prefix: pick(['a/', 'a/', 'b/', 'm', '']) },
    { minPrice: pick(PRICES) },
    { maxPrice: pick(PRICES) },
    { fields: [pick(FIELDS)] },
    { stores: [pick(['s3://one', 's3://one/a/'])] },
    { uses: pick([1, 2]) },
    { uses: pick([1, 2]) },
    chance(0.3) ? { maxprice: '20' } : {},
  ]
  if (chance(0.45)) grant.limits = Object.assign({}, ...times(1, 2, () => pick(limits())))
  if (chance(0.12))
    grant.pins = pick([{ schema: pick(SCHEMAS) }, { price: pick(PRICES) }, { field: pick(FIELDS) }])
  return grant
}

function randomGraph(random, usual) {
  const { pick, chance, times } = random
  const links = []
  times(1, 6, (number) => {
    const issuer = number === 0 || chance(0.2) ? OWNER : pick(links).audience
    links.push({
      number,
      issuer,
      audience: pick(AGENTS),
      proofs: links.filter(({ audience }) => chance(audience === issuer ? 0.9 : 0.1)),
      grants: times(1, 2, () => randomGrant(random, usual)),
      flaw: chance(0.1) ? pick(['expired', 'early', 'forged']) : undefined,
      revokers: [],
    })
  })
  return links
}

function randomCall({ pick, chance, times }, usual, links) {
  const can = chance(0.9) ? usual : pick(Object.keys(INCLUDED_IN))
  const last = pick([links.at(-1), pick(links)])
  const proofs = links.filter((link) => link === last || chance(0.15))
  const call = { can, invoker: chance(0.95) ? last.audience : pick(AGENTS), proofs, schema: pick(SCHEMAS) }
  if (can === 'schema/register') return { ...call, names: [call.schema] }
  if (can === 'content/fetch') return { ...call, names: [pick(NAMES)], field: pick(FIELDS) }
  const names = [...new Set(times(1, 2, () => pick(NAMES)))].map((name) => `${name}/draft`)
  if (can !== 'publish/upload') return { ...call, names }
  const records = names.map((name) => ({
    name,
    price: chance(0.2) ? pick(PRICES) : undefined,
    uri: chance(0.15) ? pick(URIS) : undefined,
  }))
  return {
    ...call,
    names,
    records,
    price: pick(PRICES),
    access: pick(['paid', 'paid', ...Object.keys(ACCESSES)]),
  }
}

// The same, on the wire.

const DEFINITION = Object.fromEntries(FIELDS.map((field) => [field, { '@type': 'handle | null' }]))
const keys = {}
const resources = {}
let stack
let wire

beforeAll(async () => {
  stack = await startStack()
  wire = await openWire(stack.url)
  for (const name of [OWNER, ...AGENTS, 'forger']) keys[name] = await quickKey()
  for (const schema of SCHEMAS) {
    await wire.call(keys.owner, 'schema/register', { name: schema, definition: DEFINITION })
    const records = NAMES.map((name) => ({ name: `${name}/draft`, fields: {} }))
    for (const name of NAMES) {
      const uri = await wire.stage(keys.owner, { schema, name, content: name })
      records.unshift({ name, fields: { body: { '@type': 'handle', uri } } })
    }
    const published = await wire.call(keys.owner, 'publish/upload', { schema, records, price: '1' })
    for (const [i, { name }] of records.entries()) resources[`${schema} ${name}`] = published.resources[i]
  }
})
afterAll(() => stack.stop())

function sign({ issuer, audience, grants, proofs, flaw }, signed) {
  const capabilities = grants.map(({ can, subject, pins, limits }) => ({
    can,
    with: keys[subject]?.did() ?? subject,
    ...((pins || limits) && { nb: { ...pins, ...(limits && { limits }) } }),
  }))
  return give(
    flaw === 'forged' ? posingAs(keys[issuer], keys.forger) : keys[issuer],
    keys[audience],
    capabilities,
    {
      proofs: proofs.map(({ number }) => signed[number].cid),
      ...{ expired: { expiration: inSeconds(-1) }, early: { notBefore: inSeconds(1800) } }[flaw],
    },
  )
}

const ARGUMENTS = {
  'publish/upload': ({ schema, records, price, access }) => ({
    schema,
    price,
    access: ACCESSES[access],
    overwrite: true,
    records: records.map(({ name, price, uri }) => ({
      name,
      fields: uri ? { body: { '@type': 'handle', uri } } : {},
      ...(price && { price }),
    })),
  }),
  'publish/remove': ({ schema, names }) => ({ schema, names }),
  'content/fetch': ({ schema, names, field }) => ({ resource: resources[`${schema} ${names[0]}`], field }),
  'schema/register': ({ schema }) => ({ name: schema, definition: DEFINITION }),
  'account/sales': () => ({}),
}

async function send(who, can, nb, options, signed) {
  const invocation = await wire.invocation(keys[who], can, nb, options).delegate()
  const [out] = await post(stack.url, bodyOf([invocation], signed))
  return out
}

/** These come from the handler, so authority was granted; they spend no use. */
const REFUSED_LATER = ['FieldNotFound', 'StoreNotGranted']

test('the service agrees with the model', async () => {
  const seen = []
  for (let seed = 1; seed <= GRAPHS; seed++) {
    const random = seeded(`graph ${seed}`)
    const usual = random.pick([
      ...Object.keys(INCLUDED_IN),
      'publish/upload',
      'publish/upload',
      'content/fetch',
    ])
    const links = randomGraph(random, usual)
    const signed = []
    for (const link of links) signed.push(await sign(link, signed))
    // Which of several chains is charged is the service's choice, so the model keeps every count that could be.
    let possible = [{}]

    for (let step = 0; step < CALLS_A_GRAPH; step++) {
      if (random.chance(step > 1 ? 0.35 : 0)) {
        const link = random.pick([links.at(-1), random.pick(links)])
        const who = random.pick([OWNER, OWNER, link.proofs.at(-1)?.issuer ?? OWNER, ...AGENTS])
        const word = wordFor(await send(who, 'ucan/revoke', { ucan: signed[link.number].cid }, {}, signed))
        expect(word, `seed ${seed}: ${who} revokes ${link.number}`).toBe(
          mayRevoke(who, link) ? 'ok' : 'NotUpstream',
        )
        if (word === 'ok') link.revokers.push(who)
      }
      const call = randomCall(random, usual, links)
      const options = { with: keys.owner.did(), proofs: call.proofs.map(({ number }) => signed[number].cid) }
      const out = await send(call.invoker, call.can, ARGUMENTS[call.can](call), options, signed)
      const word = wordFor(out)
      seen.push(out.error?.message.includes('was revoked by') ? 'revoked from above' : word)

      if (word === 'ok') possible = possible.flatMap((used) => countsAfter(used, call))
      else {
        expect([...REFUSED_LATER, 'Unauthorized']).toContain(out.error.name)
        const allowed = REFUSED_LATER.includes(word)
        possible = possible.filter((used) => countsAfter(used, call).length > 0 === allowed)
      }
      possible = [
        ...new Map(possible.map((used) => [JSON.stringify(Object.entries(used).sort()), used])).values(),
      ]
      if (possible.length === 0)
        expect.fail(
          `Seed ${seed}, step ${step}: ${out.error?.message ?? 'allowed'}\n${JSON.stringify(call, null, 1)}`,
        )
    }
  }
  const counts = tally(seen)
  expect(counts.ok).toBeGreaterThan(seen.length / 4)
  for (const word of [
    'scope',
    'revoked',
    'revoked from above',
    'exhausted',
    'time',
    'signature',
    'audience',
    'unrelated',
    ...REFUSED_LATER,
  ])
    expect(counts[word], word).toBeGreaterThan(2)
}, 600_000)
