import { createInterface } from 'node:readline'
import { PassThrough } from 'node:stream'
import { run } from '@postern/cli/run'
import Ajv from 'ajv/dist/2020.js'
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest'
import { person, scratch } from '../support/cli.js'
import { agent } from '../support/mcp.js'
import { person as sdkPerson } from '../support/sdk.js'
import { startStack } from '../support/stack.js'

const files = scratch()
const ids = {}
let stack
let me

beforeAll(async () => {
  stack = await startStack()
  const label = await sdkPerson(stack)
  await label.schemas.register('birds.v1', { audio: { '@type': 'handle' } })
  const audio = new Blob([new Uint8Array(20_000)], { type: 'audio/mpeg' })
  await label.publish.upload({
    schema: 'birds.v1',
    records: [
      { name: '2024/Wren.mp3', price: '0', fields: { audio } },
      { name: 'owl', price: '0.10usdc', fields: { audio } },
    ],
    onRecord: ({ name, resource }) => (ids[name] = resource),
  })
  me = await person(files, stack.url)
})
afterAll(async () => {
  await stack?.stop()
  files.remove()
})

/** A client that speaks one version of the protocol. It gives a function that asks and waits for the result. */
async function speaking(protocolVersion) {
  const [stdin, stdout, stderr] = [new PassThrough(), new PassThrough(), new PassThrough()]
  const io = { stdin, stdout, stderr, env: me.env, signal: new AbortController().signal }
  const served = run(['mcp', '--downloads', files.path('downloads')], io)
  onTestFinished(() => stdin.end() && served)
  const lines = createInterface({ input: stdout })[Symbol.asyncIterator]()
  let id = 0
  async function ask(method, params) {
    stdin.write(`${JSON.stringify({ jsonrpc: '2.0', id: ++id, method, params })}\n`)
    return JSON.parse((await lines.next()).value).result
  }
  await ask('initialize', { protocolVersion, capabilities: {}, clientInfo: { name: 'test', version: '1' } })
  return ask
}

test("the tools' schemas pass a strict validator of JSON Schema 2020-12", async () => {
  const { tools } = await (await speaking('2025-11-25'))('tools/list', {})
  for (const schema of tools.flatMap((tool) => [tool.inputSchema, tool.outputSchema])) {
    expect(schema).not.toHaveProperty('$schema')
    new Ajv({ allowUnionTypes: true, validateFormats: false }).compile(schema)
  }
  const { inputSchema } = tools.find(({ name }) => name === 'search')
  expect(inputSchema.required ?? []).toEqual([])
  expect(inputSchema.properties).toMatchObject({
    limit: { type: 'integer', default: 10, description: expect.any(String) },
    schema: { type: 'string', description: expect.any(String) },
  })
})

test.each([
  ['2024-11-05', ['text']],
  ['2025-03-26', ['text']],
  ['2025-06-18', ['text', 'resource_link']],
])('a client of protocol %s gets only what it knows: %j', async (version, types) => {
  const ask = await speaking(version)
  const { content } = await ask('tools/call', {
    name: 'fetch',
    arguments: { resource: ids['2024/Wren.mp3'] },
  })
  expect(content.map(({ type }) => type)).toEqual(types)
  expect(JSON.parse(content[0].text).path).toMatch(/[0-9a-f]{16}-wren\.mp3$/)
})

test('null or "" leaves any optional argument out, and is refused for any other', async () => {
  const server = await agent(me.env, '--downloads', files.path('downloads'))
  const resource = ids['2024/Wren.mp3']
  for (const [name, given] of Object.entries({ search: {}, list_schemas: {}, fetch: { resource } })) {
    const expected = await server.call(name, given)
    expect(expected.error).toBeUndefined()
    for (const blank of [null, '']) {
      const all = Object.keys(server.tools[name].inputSchema.properties).map((key) => [key, blank])
      expect(await server.call(name, { ...Object.fromEntries(all), ...given })).toEqual(expected)
    }
  }
  for (const input of [{ max_price: null }, { max_price: '' }, { max_price: '1 USDC', misspelt: null }])
    expect((await server.raw('buy', { resource, ...input })).isError).toBe(true)
})

test('content that has nowhere to go is not paid for', async () => {
  await stack.fund(me.address, 100_000n)
  const server = await agent(me.env, '--budget', '1usdc')
  expect(await server.call('buy', { resource: ids.owl, max_price: '1 USDC' })).toMatchObject({
    error: 'InvalidConfiguration',
    message: expect.stringContaining('--downloads'),
  })
  expect(await stack.balanceOf(me.address)).toBe(100_000n)
})
