import { PutObjectCommand } from '@aws-sdk/client-s3'
import { CarReader } from '@ipld/car'
import * as cbor from '@ipld/dag-cbor'
import { capabilities } from '@postern/capabilities/abilities'
import { Validator } from '@seriousme/openapi-schema-validator'
import { Ajv2020 } from 'ajv/dist/2020.js'
import { base58btc } from 'multiformats/bases/base58'
import { CID } from 'multiformats/cid'
import { sha256 } from 'multiformats/hashes/sha2'
import { generatePrivateKey } from 'viem/accounts'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { instance, readAll, refused, upload } from '../support/catalog.js'
import { offerPass } from '../support/passes.js'
import { dynamoDbError, rpcError } from '../support/proxies.js'
import { startStack } from '../support/stack.js'
import { newKey, openWire } from '../support/wire.js'

let stack
let wire
let publisher
let resource
let schemaCid
const manifests = []

beforeAll(async () => {
  stack = await startStack()
  wire = await openWire(stack.url)
  publisher = await wire.newPublisher({ title: { '@type': 'string' }, cover: { '@type': 'file | null' } })
  const { key, schema } = publisher
  const cover = {
    '@type': 'file',
    uri: await wire.stage(key, { schema, name: 'a', field: 'cover', content: 'x' }),
  }
  for (const records of [{ a: { title: 'One', cover } }, { b: { title: 'Two' } }]) {
    const { manifest, resources } = await upload(wire, publisher, records)
    manifests.push(manifest)
    resource ??= resources[0]
  }
  ;({ schemaCid } = await wire.get(`/schemas/${schema}`))
})
afterAll(() => stack.stop())

const get = (path, init) => fetch(stack.url + path, { redirect: 'manual', ...init })
const bytesOf = async (response) => new Uint8Array(await response.arrayBuffer())
const cidOf = async (bytes) => String(CID.createV1(cbor.code, await sha256.digest(bytes)))

describe('/ipfs', () => {
  /** The blocks of a CAR, each checked against its CID. */
  async function blocksOf(response, root) {
    expect(response.headers.get('content-type')).toMatch(/^application\/vnd.ipld.car; version=1/)
    const car = await CarReader.fromBytes(await bytesOf(response))
    expect((await car.getRoots()).map(String)).toEqual([root])
    const blocks = []
    for await (const { cid, bytes } of car.blocks()) {
      expect(await cidOf(bytes)).toBe(String(cid))
      blocks.push({ cid: String(cid), ...cbor.decode(bytes) })
    }
    return blocks
  }

  test('gives raw blocks under the CIDs first returned, in any base, to be cached for ever', async () => {
    for (const cid of [schemaCid, ...manifests]) {
      const response = await get(`/ipfs/${CID.parse(cid).toString(base58btc)}?format=raw`)
      expect(response.headers.get('content-type')).toBe('application/vnd.ipld.raw')
      expect(response.headers.get('cache-control')).toMatch(/immutable/)
      expect(await cidOf(await bytesOf(response))).toBe(cid)
    }
  })

  test('gives a manifest and all below it as a CAR, depth first and each block once', async () => {
    const [first, second] = manifests
    const headers = { accept: 'application/vnd.ipld.car' }
    expect(await blocksOf(await get(`/ipfs/${second}`, { headers }), second)).toMatchObject([
      { cid: second, sequence: 2, owner: publisher.did },
      { cid: schemaCid, name: publisher.schema },
      { entries: [{ name: 'b', fields: { title: 'Two' } }] },
      { cid: first, previous: null },
      { entries: [{ name: 'a' }] },
    ])
    expect(await blocksOf(await get(`/ipfs/${second}?format=car&dag-scope=block`), second)).toHaveLength(1)
  })

  test('streams a CAR that is too large for one answer, in blocks that IPFS tools take', async () => {
    const large = await wire.newPublisher({ text: { '@type': 'string' } })
    const records = Array.from({ length: 52 }, (_, i) => [`r${i}`, { text: '.'.repeat(64_000) }])
    const { manifest } = await upload(wire, large, Object.fromEntries(records))
    const moved = await get(`/ipfs/${manifest}?format=car`)
    expect(moved.status).toBe(307)
    const blocks = await blocksOf(await fetch(moved.headers.get('location')), manifest)
    expect(blocks.flatMap(({ entries = [] }) => entries.map(({ name }) => name))).toEqual(
      records.map(([name]) => name),
    )
    expect(Math.max(...blocks.map((block) => cbor.encode(block).length))).toBeLessThan(1_000_000)
  })

  test('tells what is no CID from one that is unknown, and serves no block that does not match its CID', async () => {
    const cid = await cidOf(cbor.encode('absent'))
    for (const path of ['/ipfs', '/content/ipfs']) {
      await refused(wire.get(`${path}/nonsense`), 'InvalidArguments')
      await refused(wire.get(`${path}/${cid}`), 'NotFound')
    }
    await refused(wire.get('/ipfs/..%2Fblobs'), 'InvalidArguments')
    await stack.s3.send(
      new PutObjectCommand({ Bucket: stack.buckets.blocks, Key: `blocks/${cid}`, Body: 'other' }),
    )
    await refused(wire.get(`/ipfs/${cid}`), 'ServiceUnavailable')
  })
})

test('schemas and their publishers come page by page, each once', async () => {
  const [schema, definition] = ['b', { title: { '@type': 'string' } }]
  for (const name of ['b', 'b b', 'a'])
    await wire.call(publisher.key, 'schema/register', { name, definition })
  const keys = await Promise.all([newKey(), newKey(), newKey()])
  await Promise.all(keys.map((key) => upload(wire, { key, schema }, { a: { title: '' } })))

  const names = (await readAll(wire, '/schemas', 'schemas', { limit: 1 })).map(({ name }) => name)
  expect(names.filter((name) => !name.startsWith('notes.'))).toEqual(['a', 'b', 'b b'])
  const publishers = await readAll(wire, '/schemas/b', 'publishers', { limit: 2 })
  expect(publishers.map(({ owner }) => owner)).toEqual(keys.map((key) => key.did()).sort())
  await refused(wire.get(`/schemas/a/manifests/${publisher.did}`), 'NotFound')
})

test.each([
  ['/records?shcema=a', 400, /"shcema" is not known/],
  ['/records?q=a&q=b', 400, /given twice/],
  ['/records?limit=101', 400, /"limit"/],
  ['/records?maxPrice=0.25', 400, /"maxPrice"/],
  [`/records?field.title=a${'\u0301'.repeat(300)}`, 400, /combining marks/],
  ['/records?cursor=made-up', 400, /cursor/],
  ['/schemas/%ff', 400, /percent-encoded/],
  ['/schemas/unknown', 404, /No schema/],
  [`/resources/0x${'0'.repeat(64)}/versions`, 404, /no such record/],
  ['/nothing', 404, /llms.txt/],
  ['/content/nothing', 404, /llms.txt/],
])('a wrong URL is refused in JSON that any page may read (%#)', async (path, status, message) => {
  const response = await get(path)
  expect([response.status, response.headers.get('access-control-allow-origin')]).toEqual([status, '*'])
  expect((await response.json()).error.message).toMatch(message)
})

describe('/health', () => {
  async function failing(options) {
    const response = await fetch(`${(await instance(stack, options)).url}/health`)
    const { ok, checks } = await response.json()
    const failed = checks.filter((check) => !check.ok)
    expect([response.status, ok]).toEqual(failed.length > 0 ? [503, false] : [200, true])
    expect(JSON.stringify(checks)).not.toContain('127.0.0.1')
    return failed.map(({ name, detail }) => `${name}: ${detail}`).join('\n')
  }
  const out = (name, answer) => ({ rule: ({ server }) => server === name && answer })

  test.each([
    ['nothing', {}, /^$/],
    ['the table', out('dynamodb', dynamoDbError('ResourceNotFoundException')), /^database: .*$/],
    ['a bucket', { settings: { POSTERN_CONTENT_BUCKET: 'absent' } }, /^storage: .*$/],
    ['the RPC', out('chain', rpcError('Down')), /^chain: No RPC answers.*\nrelayer: .*$/],
    ["the token's name", { settings: { POSTERN_TOKEN_NAME: 'Other' } }, /^chain: .*DOMAIN_SEPARATOR/],
    [
      "the relayer's ETH",
      { settings: { POSTERN_RELAYER_KEY: generatePrivateKey() } },
      /^relayer: .*Send it ETH.$/,
    ],
  ])('finds fault with %s', async (_, options, found) => {
    expect(await failing(options)).toMatch(found)
  })
})

test('an outage is told as one by every read of the table, never as "not found" or an empty list', async () => {
  const down = await instance(stack, { rule: () => dynamoDbError('ResourceNotFoundException') })
  for (const path of ['/schemas', '/schemas/a', '/records?q=one', `/resources/${resource}`])
    await refused(down.get(path), 'ServiceUnavailable')
})

test('/openapi.json is valid, and each route answers as it says', async () => {
  const document = await wire.get('/openapi.json')
  expect(await new Validator().validate(structuredClone(document))).toEqual({ valid: true })
  const ajv = new Ajv2020({ strict: false })
  const expectAnswer = async (response, described, path) => {
    expect(described, `${response.status} of ${path}`).toBeDefined()
    for (const name of Object.keys(described.headers ?? {}))
      expect(response.headers.has(name), name).toBe(true)
    if (!described.content) return
    const { schema } = described.content[response.headers.get('content-type').split(';')[0]]
    const body = schema?.type === 'object' ? await response.json() : await response.text()
    expect(ajv.validate(schema ?? {}, body), `${path}: ${ajv.errorsText()}`).toBe(true)
    if (schema?.properties)
      expect(Object.keys(schema.properties)).toEqual(expect.arrayContaining(Object.keys(body)))
  }

  const { did, schema } = publisher
  const values = {
    name: schema,
    schema,
    owner: did,
    did,
    id: resource,
    field: 'cover',
    page: '0',
    cid: schemaCid,
    address: wire.info.token.address,
  }
  const sold = { resource: (await wire.publish(await wire.newPublisher(), 'sold')).resource, field: 'body' }
  const pass = await offerPass(wire, publisher, 'season')
  const inQuery = {
    ...values,
    version: '1',
    query: 'sold',
    offset: '0',
    type: 'http',
    scheme: 'exact',
    network: `eip155:${wire.info.chainId}`,
    payTo: publisher.payTo,
    extensions: 'bazaar',
    limit: '1',
    q: 'one',
    prefix: 'true',
    sort: 'newest',
    minPrice: '0',
    maxPrice: '250000',
    format: 'car',
    'dag-scope': 'all',
  }
  expect(Object.keys(document.paths)).toEqual(
    expect.arrayContaining(['/records', '/resources/{id}', '/ipfs/{cid}']),
  )
  for (const [template, { get: operation }] of Object.entries(document.paths)) {
    const named = (place) => operation.parameters.filter((one) => one.in === place).map(({ name }) => name)
    expect(named('path').map((name) => `{${name}}`)).toEqual(template.match(/\{\w+\}/g) ?? [])
    const inPath = { x402: sold, passes: { id: pass.resource } }[template.split('/')[1]] ?? values
    const path = template.replace(/\{(\w+)\}/g, (_, name) => encodeURIComponent(inPath[name]))
    const query = named('query')
      .filter((name) => name !== 'cursor')
      .map((name) => (name === 'fields' ? ['field.title', 'One'] : [name, inQuery[name]]))
    const response = await get(`${path}?${new URLSearchParams(query)}`)
    await expectAnswer(response, operation.responses[response.status], path)
    await expectAnswer(await get(`${path}?unknown=1`), document.components.responses.Refusal, path)
  }
})

test("/llms.txt names this service's keys, token, routes and abilities, and no publisher's words", async () => {
  const text = await (await get('/llms.txt')).text()
  const { paths } = await wire.get('/openapi.json')
  const names = [...Object.keys(paths), ...Object.keys(capabilities)].map((name) => `\`${name}\``)
  for (const fact of [wire.info.did, wire.info.token.address, `chain ${wire.info.chainId}`, ...names])
    expect(text).toContain(fact)
  expect(text).toContain(
    '`content/fetch` {resource, field, version?, signIn?: {message, signature}, recipient?}',
  )
  expect(text).not.toMatch(new RegExp(`undefined|\\[object|${publisher.schema}`))
})

test('the did:web document holds the key that signs receipts', async () => {
  const did = 'did:web:postern.example'
  const named = await instance(stack, { settings: { POSTERN_DID: did } })
  expect(await named.get('/.well-known/did.json')).toMatchObject({
    id: did,
    verificationMethod: [{ controller: did, publicKeyMultibase: wire.info.key.slice('did:key:'.length) }],
  })
})
