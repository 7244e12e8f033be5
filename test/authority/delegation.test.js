import { PutObjectCommand } from '@aws-sdk/client-s3'
import { createKey, formatDelegation } from '@postern/client'
import { RSA } from '@ucanto/principal'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { person } from '../support/sdk.js'
import { ownStore, startStack } from '../support/stack.js'
import { tableItems } from '../support/stored.js'
import { altered, bodyOf, chainOf, give, outcomeOf, posingAs, post, wordFor } from '../support/ucan.js'
import { inSeconds, newBuyer, newKey, newWallet, openWire, refusalOf } from '../support/wire.js'

const [MUSIC, FILMS] = ['music.v1', 'films.v1']
const DEFINITION = {
  title: { '@type': 'string' },
  body: { '@type': 'handle | null' },
  extra: { '@type': 'handle | null' },
  cover: { '@type': 'file | null' },
}

const [owner, middle, agent, stranger] = await Promise.all(Array.from({ length: 4 }, newKey))
const did = owner.did()
const payTo = newWallet().address.toLowerCase()
let stack
let wire
/** Paid records: in the agent's usual scope, outside it by name, and outside it by schema. */
let inside
let outside
let film

beforeAll(async () => {
  stack = await startStack({ settings: (own) => ownStore(own, [did]) })
  wire = await openWire(stack.url)
  for (const name of [MUSIC, FILMS])
    await wire.call(owner, 'schema/register', { name, definition: DEFINITION })
  await wire.call(owner, 'account/configure', { payTo })
  inside = await wire.publish({ key: owner, payTo, schema: MUSIC }, '2027/hit')
  outside = await wire.publish({ key: owner, payTo, schema: MUSIC }, '2026/hit')
  film = await wire.publish({ key: owner, payTo, schema: FILMS }, '2027/hit')
  for (const Key of ['new/a.mp3', 'new/b.mp3', 'vault/master.wav'])
    await stack.s3.send(new PutObjectCommand({ Bucket: stack.buckets.store, Key, Body: Key }))
})
afterAll(() => stack.stop())

const grant = (can, nb) => ({ can, with: did, ...(nb && { nb }) })
const under = (...proofs) => ({ with: did, proofs })
const act = (proof, can, nb) => wire.call(agent, can, nb, under(proof))
const direct = (can, nb) => give(owner, agent, grant(can, nb))

const record = (name, fields = {}, more = {}) => ({ name, fields: { title: name, ...fields }, ...more })
const upload = (changes = {}) => [
  'publish/upload',
  { schema: MUSIC, price: '100', records: [record('2027/a')], overwrite: true, ...changes },
]
const named = (...names) => upload({ records: names.map((name) => record(name)) })
const pointing = (...uris) =>
  upload({ records: uris.map((uri, i) => record(`2027/s${i}`, { body: { '@type': 'handle', uri } })) })
const remove = (...names) => ['publish/remove', { schema: MUSIC, names }]
const fetching = ({ resource }, field = 'body') => ['content/fetch', { resource, field }]
const register = (name) => ['schema/register', { name, definition: DEFINITION }]
const staging = (schema, name) => [
  'publish/blob/begin',
  { schema, blobs: [{ name, field: 'body', size: 1, sha256: inside.resource, contentType: 'text/plain' }] },
]
const [paid, free] = [{ type: 'paid' }, { type: 'free' }]
const friends = { type: 'allowlist', dids: [stranger.did()] }

/** Expects a refusal that changes nothing, and gives its message. */
async function refused(name, attempt) {
  const before = await tableItems(stack)
  const error = await refusalOf(attempt())
  expect(error.name, error.message).toBe(name)
  expect(await tableItems(stack)).toEqual(before)
  return error.message
}

/** Each `nb`, with the calls that it allows and those that it does not. */
const NARROWINGS = {
  'the limit schema': () => [
    { limits: { schema: MUSIC } },
    [upload(), fetching(inside), register(MUSIC), staging(MUSIC, 'x')],
    [upload({ schema: FILMS }), fetching(film), register('music.v2'), staging(FILMS, 'x')],
  ],
  'the limit prefix': () => [
    { limits: { prefix: '2027/' } },
    [named('2027/a', '2027/b'), fetching(inside), register('2027/schema')],
    [
      named('2027/a', '2028/a'),
      named('2027', '2027/a'),
      named('x/2027/a'),
      remove('2027/a', '2026/hit'),
      fetching(outside),
      register('other'),
      staging(MUSIC, '2026/hit'),
    ],
  ],
  'a prefix in another Unicode form': () => [
    { limits: { prefix: 'cafe\u0301' } },
    [named('caf\u00e9/a', 'cafe\u0301/b')],
    [named('cafe/a')],
  ],
  'the limit minPrice': () => [
    { limits: { minPrice: '100' } },
    [upload(), upload({ access: { type: 'all', of: [paid, friends] } })],
    [
      upload({ price: '99' }),
      upload({ records: [record('2027/a'), record('2027/b', {}, { price: '99' })] }),
      upload({ access: free }),
      upload({ access: { type: 'any', of: [paid, friends] } }),
      upload({ access: { type: 'all', of: [{ type: 'any', of: [paid, free] }, friends] } }),
    ],
  ],
  'the limit maxPrice': () => [
    { limits: { maxPrice: 100 } },
    [upload(), upload({ price: '99' })],
    [upload({ price: '101' }), upload({ records: [record('2027/a', {}, { price: '1000' })] })],
  ],
  'the limit fields': () => [
    { limits: { fields: ['body'] } },
    [fetching(inside)],
    [fetching(inside, 'extra')],
  ],
  'the limit stores': () => [
    { limits: { stores: ['s3://own-store/new/', 's3://own'] } },
    [pointing('s3://own-store/new/a.mp3', 's3://own-store/new/b.mp3')],
    [pointing('s3://own-store/new/a.mp3', 's3://own-store/vault/master.wav')],
  ],
  'a narrowing without stores': () => [
    { limits: { uses: 100 } },
    [upload()],
    [pointing('s3://own-store/new/a.mp3')],
  ],
  'no uses': () => [{ limits: { uses: 0 } }, [], [upload(), fetching(inside), staging(MUSIC, 'x')]],
  'a pinned schema': () => [{ schema: MUSIC }, [upload(), staging(MUSIC, 'x')], [upload({ schema: FILMS })]],
  'a pinned price': () => [
    { price: '100' },
    [upload(), upload({ access: { type: 'all', of: [paid, friends] } })],
    [
      upload({ price: '1' }),
      upload({ records: [record('2027/a', {}, { price: '1' })] }),
      upload({ records: [record('2027/a'), record('2027/b', {}, { price: '0' })] }),
      remove('2027/a'),
      upload({ access: free }),
      upload({ access: friends }),
      upload({ access: { type: 'window', until: '2999-01-01T00:00:00Z' } }),
      upload({ access: { type: 'any', of: [paid, friends] } }),
      upload({ access: { type: 'all', of: [{ type: 'any', of: [paid, free] }, friends] } }),
      upload({
        access: free,
        records: [record(inside.name, { body: { '@type': 'handle', uri: inside.uri } })],
      }),
    ],
  ],
  'a pinned price with a store': () => [
    { price: '100', access: paid, limits: { stores: ['s3://own-store/new/'] } },
    [pointing('s3://own-store/new/a.mp3')],
    [
      upload({
        records: [record('2027/leak', { cover: { '@type': 'file', uri: 's3://own-store/new/a.mp3' } })],
      }),
    ],
  ],
  'a pinned price of nothing': () => [{ price: '0' }, [upload({ price: '0', access: free })], [upload()]],
  'a pinned price beside a pinned access': () => [
    { price: '100', access: { type: 'any', of: [paid, friends] } },
    [upload({ access: { type: 'any', of: [paid, friends] } })],
    [upload({ access: free })],
  ],
  'a pinned overwrite': () => [
    { overwrite: false },
    [['publish/upload', { schema: MUSIC, price: '1', records: [record('once')] }]],
    [upload()],
  ],
  'a pinned access': () => [
    { access: paid },
    [upload(), upload({ access: paid })],
    [upload({ access: free })],
  ],
  'pinned records': () => [
    { records: [record('2027/a')] },
    [upload()],
    [named('2027/b'), named('2027/a', '2027/b')],
  ],
  'a pinned resource': () => [
    { resource: inside.resource },
    [fetching(inside)],
    [fetching(outside), upload()],
  ],
  'a pinned version': () => [
    { version: 1 },
    [['content/fetch', { ...fetching(inside)[1], version: 1 }]],
    [fetching(inside)],
  ],
}

const everything = { can: '*', with: 'ucan:*' }
const family = (can) => can.replace(/\/.*/, '/*')
/** Where a narrowed link can stand in a chain. */
const SHAPES = {
  alone: (can, nb) => [grant(can, nb)],
  'above an open link': (can, nb) => [grant(family(can), nb), grant(can)],
  'below an open link': (_, nb) => [grant('*'), grant('*', nb)],
  'on ucan:*, between others': (_, nb) => [everything, { ...everything, nb }, everything],
}

describe('pins and limits hold wherever they stand in a chain', () => {
  test.each(Object.keys(NARROWINGS))('%s', async (name) => {
    const [nb, allowed, forbidden] = NARROWINGS[name]()
    for (const [shape, grantsFor] of Object.entries(SHAPES)) {
      const proofs = {}
      for (const call of [...allowed, ...forbidden]) {
        const grants = grantsFor(call[0], nb)
        proofs[call[0]] ??= (
          await chainOf([owner, ...[middle, stranger].slice(0, grants.length - 1), agent], grants)
        ).at(-1)
        const expected = allowed.includes(call) ? 'ok' : nb.limits?.uses === 0 ? 'exhausted' : 'scope'
        expect(await outcomeOf(act(proofs[call[0]], ...call)), `${shape}: ${JSON.stringify(call)}`).toBe(
          expected,
        )
      }
    }
  })

  test('a link that is not narrowed may use every store', async () => {
    await act(await direct('publish/*'), ...pointing('s3://own-store/vault/master.wav'))
  })

  test('two capabilities of a link do not add up to a third', async () => {
    const proof = await give(owner, agent, [
      grant('publish/upload', { limits: { schema: MUSIC, prefix: '2027/' } }),
      grant('publish/upload', { limits: { schema: FILMS, prefix: '2028/' } }),
    ])
    expect(await outcomeOf(act(proof, ...upload()))).toBe('ok')
    expect(await outcomeOf(act(proof, ...upload({ schema: FILMS, records: [record('2028/a')] })))).toBe('ok')
    expect(await outcomeOf(act(proof, ...upload({ schema: FILMS })))).toBe('scope')
  })

  test.each([
    'publish/remove',
    'publish/blob/*',
    'publish/upload/*',
    'publish/up*',
    'pub/*',
    '*/*',
    'content/*',
  ])('%s does not include publish/upload', async (can) =>
    expect(await outcomeOf(act(await direct(can), ...upload()))).toBe('unrelated'),
  )

  test('ucan:* passes on only what its issuer has', async () => {
    expect(await outcomeOf(act(await give(stranger, agent, everything), ...upload()))).toBe('unproven')
    const [, proof] = await chainOf([owner, middle, agent], [grant('content/fetch'), everything])
    expect(await outcomeOf(act(proof, ...fetching(inside)))).toBe('ok')
    expect(await outcomeOf(act(proof, ...upload()))).toBe('unrelated')
  })
})

describe('a narrowed agent cannot', () => {
  const scope = { limits: { schema: MUSIC, prefix: '2027/', minPrice: '100' } }
  const thief = newWallet().address.toLowerCase()

  test.each([
    ['* with limits', '*', scope],
    ['* with only a count', '*', { limits: { uses: 5 } }],
    ['* with empty limits', '*', { limits: {} }],
    ['account/* with limits', 'account/*', scope],
    ['a pin of that very address', 'account/configure', { payTo: thief }],
  ])('change the payout address or read sales under %s', async (_, can, nb) => {
    const [, proof] = await chainOf([owner, middle, agent], [grant(can, nb), grant('account/*')])
    const message = await refused('Unauthorized', () => act(proof, 'account/configure', { payTo: thief }))
    expect(message).toContain('is narrowed, so it never grants account/configure')
    await refused('Unauthorized', () => act(proof, 'account/sales', {}))
    expect((await wire.get(`/publishers/${did}`)).payTo).toBe(payTo)
  })

  test('change the payout address, which an open * can', async () => {
    const proof = await direct('*')
    await act(proof, 'account/configure', { payTo: thief })
    expect((await wire.get(`/publishers/${did}`)).payTo).toBe(thief)
    await act(proof, 'account/configure', { payTo })
  })

  test.each([
    ['widen a limit', { limits: { maxPrice: '10' } }, { limits: { maxPrice: '1000' } }],
    ['substitute an argument that is within a limit', { limits: { maxPrice: '10' } }, { price: '1' }],
    ['replace a pin', { price: '10' }, { price: '99' }],
    ["repeat the root's pin, and invoke with another value", { price: '10' }, { price: '10' }],
  ])('%s in a middle link', async (_, root, inBetween) => {
    const grants = [root, inBetween, undefined].map((nb) => grant('publish/upload', nb))
    const links = await chainOf([owner, agent, middle, agent], grants)
    await refused('Unauthorized', () => act(links[2], ...upload({ price: '99' })))
  })

  test('outlive its delegation by passing it on for longer', async () => {
    const lapsed = await give(owner, agent, grant('*'), { expiration: inSeconds(-5) })
    const renewed = await give(agent, agent, grant('*'), { proofs: [lapsed], expiration: Infinity })
    expect(await outcomeOf(act(renewed, ...upload()))).toBe('time')
  })

  test.each([
    [{ nb: { limits: { maxprice: '10' } } }, '"maxprice" is not known'],
    [{ nb: { limit: { maxPrice: '10' } } }, 'pins "limit", which is not an argument'],
    [{ nb: { maxPrice: '10' } }, 'pins "maxPrice", which is not an argument'],
    [{ nb: { limits: { maxPrice: '0.10' } } }, 'has limits that cannot be read'],
    [{ nb: { limits: { uses: '5' } } }, 'has limits that cannot be read'],
    [{ nb: { limits: { schema: null } } }, 'has limits that cannot be read'],
    [{ nb: { limits: null } }, 'has limits that cannot be read'],
    [{ nb: { constructor: 'x' } }, 'pins "constructor", which is not an argument'],
    [{ nb: { access: null } }, 'pins access to a value that it cannot have'],
    [{ nb: [] }, 'has an nb that is not a map'],
    [{ nb: null }, 'has an nb that is not a map'],
    [{ limits: { maxPrice: '10' } }, 'has the unknown key "limits" beside its nb'],
  ])('gain from the misspelling %j', async (terms, words) => {
    const [, proof] = await chainOf([owner, middle, agent], [{ ...grant('*'), ...terms }, grant('*')])
    expect(await refused('Unauthorized', () => act(proof, ...upload()))).toContain(words)
  })

  test('strip the limits from its delegation, or write one in the name of the owner', async () => {
    const stripped = altered(await direct('*', scope), { att: [grant('*')] })
    const forged = await give(posingAs(owner, agent), agent, grant('*'))
    const passedOn = await give(agent, agent, grant('*'), { proofs: [forged.cid] })
    for (const proofs of [[stripped], [forged], [passedOn, forged]]) {
      const invocation = await wire.invocation(agent, ...named('2026/x'), under(proofs[0].cid)).delegate()
      expect((await post(stack.url, bodyOf([invocation], proofs))).map(wordFor)).toEqual(['signature'])
    }
  })

  test("give paid content away by listing another record's blob", async () => {
    const proof = await direct('publish/*', { limits: { prefix: '2027/' } })
    for (const fields of [
      { body: { '@type': 'handle', uri: outside.uri } },
      { cover: { '@type': 'file', uri: outside.uri } },
    ])
      await refused('ForeignBlob', () =>
        act(proof, ...upload({ price: '0', records: [record('2027/copy', fields)] })),
      )
  })

  test("give paid content away by moving a record's own blob to a public field", async () => {
    const proof = await direct('publish/*', scope)
    const records = [record(inside.name, { cover: { '@type': 'file', uri: inside.uri } })]
    await refused('ForeignBlob', () => act(proof, ...upload({ records })))
  })

  test('give an object in a store away, as a public file or by a path that climbs', async () => {
    const proof = await direct('publish/*', { limits: { ...scope.limits, stores: ['s3://own-store/new/'] } })
    const records = [record('2027/leak', { cover: { '@type': 'file', uri: 's3://own-store/new/a.mp3' } })]
    await refused('Unauthorized', () => act(proof, ...upload({ records })))
    await refused('StoreNotGranted', () => act(proof, ...pointing('s3://own-store/new/../vault/master.wav')))
  })

  test('that may only add, give away a removed record by listing its blob again', async () => {
    const withdrawn = await wire.publish({ key: owner, payTo, schema: MUSIC }, '2027/withdrawn')
    await wire.call(owner, ...remove(withdrawn.name))
    const records = [record(withdrawn.name, { body: { '@type': 'handle', uri: withdrawn.uri } })]
    const again = upload({ records, price: '0', overwrite: false })
    await refused('RecordExists', async () =>
      act(await direct('publish/upload', { overwrite: false }), ...again),
    )
    expect((await wire.call(owner, ...again)).changes).toEqual(['added'])
  })

  test('overwrite, free or remove a record outside its scope, nor fetch any', async () => {
    const proof = await direct('publish/*', scope)
    const same = ({ name, uri }) => [record(name, { body: { '@type': 'handle', uri } })]
    for (const call of [
      upload({ records: same(outside) }),
      upload({ schema: FILMS, records: same(film) }),
      upload({ records: same(inside), price: '0' }),
      upload({ records: same(inside), access: { type: 'allowlist', dids: [agent.did()] } }),
      remove(outside.name),
      ['publish/remove', { schema: FILMS, names: [film.name] }],
      fetching(inside),
    ])
      await refused('Unauthorized', () => act(proof, ...call))
    await refused('AccessDenied', () => wire.read(agent, inside))
  })
})

describe('a delegated fetch', () => {
  test("gives a reviewer the publisher's own records for free, and nobody else's", async () => {
    const proof = await direct('content/fetch')
    expect(await wire.read(agent, outside, {}, under(proof))).toBe(outside.content)
    const others = await wire.publish(await wire.newPublisher(), 'theirs')
    await refused('AccessDenied', () => wire.read(agent, others, {}, under(proof)))
  })

  test('gives a friend one purchase, signed by its holder key alone', async () => {
    const buyer = await newBuyer(stack)
    await wire.buy(buyer, inside)
    const holder = buyer.holder.did()
    const proof = await give(buyer.holder, agent, {
      can: 'content/fetch',
      with: holder,
      nb: { limits: { uses: 1 } },
    })
    const read = (what) => wire.read(agent, what, {}, { with: holder, proofs: [proof] })
    expect(await outcomeOf(read(outside))).toBe('AccessDenied')
    expect(await read(inside)).toBe(inside.content)
    expect(await outcomeOf(read(inside))).toBe('exhausted')
  })

  test('works through an RSA key, as browsers keep', async () => {
    const browser = await RSA.generate()
    const [, proof] = await chainOf([owner, browser, agent], [grant('*'), grant('content/fetch')])
    expect(await wire.read(agent, inside, {}, under(proof))).toBe(inside.content)
  })
})

test("the SDK's agent uploads content under pins and a count, at one use an upload, also when passed on", async () => {
  const publisher = await person(stack)
  const [first, second] = [await createKey(), await createKey()]
  const terms = { can: ['publish/upload'], pins: { overwrite: false, price: '100' }, limits: { uses: 2 } }
  const root = await publisher.delegations.create({ to: first.did, ...terms })
  const deputy = await person(stack, { key: first.key, proofs: [root] })
  const leaf = await deputy.delegations.create({ to: second.did, can: ['publish/upload'] })
  const { publish } = await person(stack, { key: second.key, proofs: [await formatDelegation(leaf)] })
  const publishes = (name, text, more) =>
    outcomeOf(
      publish.upload({
        schema: MUSIC,
        price: '100',
        records: [record(name, { body: new Blob([text]) })],
        ...more,
      }),
    )

  expect(await publishes('a', 'first')).toBe('ok')
  expect(await publishes('a', 'second', { overwrite: true })).toBe('scope')
  expect(await publishes('b', 'first', { price: '1' })).toBe('scope')
  expect([await publishes('b', 'first'), await publishes('c', 'first')]).toEqual(['ok', 'exhausted'])
  await publisher.delegations.revoke(leaf)
  expect(await publishes('c', 'first')).toBe('revoked')
})

describe('a refusal names the link that fell short, and says why in one sentence', () => {
  const ofRoot = (terms, options, audience = middle) =>
    give(owner, audience, grant('publish/upload', terms), options)

  test.each([
    ['expired 2 hours ago', () => ofRoot(undefined, { expiration: inSeconds(-7500) })],
    [
      'is not valid for another 3 days',
      () => ofRoot(undefined, { notBefore: inSeconds(270_000), expiration: Infinity }),
    ],
    ['allows music.v1, not films.v1', () => ofRoot({ limits: { schema: MUSIC } })],
    ['allows names that start with "2028/", not "2027/a"', () => ofRoot({ limits: { prefix: '2028/' } })],
    ['allows prices from 0.10 USDC, not 0.0001 USDC', () => ofRoot({ limits: { minPrice: '100000' } })],
    ['pins price to "7", not "100"', () => ofRoot({ price: '7' })],
    [`was issued to another key, ${stranger.did()}`, () => ofRoot(undefined, {}, stranger)],
    ['allows content/fetch, not publish/upload', () => give(owner, middle, grant('content/fetch'))],
    [`gives no rights over ${did}`, () => give(owner, middle, { can: '*', with: stranger.did() })],
  ])('%s', async (words, make) => {
    const root = await make()
    const leaf = await give(middle, agent, grant('*'), { proofs: [root] })
    const error = await refusalOf(act(leaf, ...upload({ schema: FILMS })))
    const sentence = `The delegation ${root.cid} from ${did} ${words}. `
    expect(error.message.slice(0, sentence.length)).toBe(sentence)
    expect(error.message.slice(sentence.length)).toMatch(/^[A-Z][^.]+\.$/)
    expect(error.details.delegation).toBe(String(root.cid))
  })

  test('of several proofs, it is the one that came closest', async () => {
    const proofs = [await direct('content/fetch'), await direct('publish/*', { limits: { schema: FILMS } })]
    proofs.push(await give(owner, stranger, grant('*')))
    const error = await refusalOf(wire.call(agent, ...upload(), under(...proofs)))
    expect(error.details).toEqual({ reason: 'scope', delegation: String(proofs[1].cid) })
  })

  test('a proof that was left at home is asked for', async () => {
    const leaf = await give(middle, agent, grant('*'), { proofs: [(await ofRoot()).cid] })
    expect((await refusalOf(act(leaf, ...upload()))).message).toContain('Attach the whole chain')
    expect((await refusalOf(wire.call(agent, ...upload(), under()))).message).toContain(
      'shows no delegation from',
    )
  })

  test("an issuer's text cannot steer a terminal", async () => {
    const proof = await direct('publish/*', { limits: { prefix: '\u001b[2J\n\u202e' } })
    expect((await refusalOf(act(proof, ...upload()))).message).toMatch(/^[ -~]+$/)
  })
})
