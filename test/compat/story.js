import { mkdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { PassThrough } from 'node:stream'
import { Client } from '@modelcontextprotocol/sdk/client/index.js'
import { StdioServerTransport } from '@modelcontextprotocol/sdk/server/stdio.js'
import { commandLine } from '../support/cli.js'

export const schema = 'tracks.v1'

const definition = {
  title: { '@type': 'string' },
  year: { '@type': 'number' },
  cover: { '@type': 'file' },
  audio: { '@type': 'handle' },
  stems: { '@type': 'encrypted' },
}

/** The publisher, buyer and assistant, whose home folders are in `folder`. `run` is the command line they use. */
export function cast({ run, folder, service }) {
  const someone = (env) => commandLine({ ...env, POSTERN_SERVICE: service }, { run })
  const at = (name) => someone({ POSTERN_HOME: join(folder, 'homes', name) })
  return {
    publisher: at('publisher'),
    buyer: at('buyer'),
    assistant: at('assistant'),
    someone,
    agent: ({ key, delegation }) => someone({ POSTERN_KEY: key, POSTERN_PROOF: delegation }),
  }
}

/** Gives what `use` makes of a client of `postern mcp`. */
export async function withMcp(run, env, flags, use) {
  const [stdin, stdout, stderr] = [new PassThrough(), new PassThrough(), new PassThrough().resume()]
  const served = run(['mcp', ...flags], { stdin, stdout, stderr, env, signal: new AbortController().signal })
  const client = new Client({ name: 'story', version: '1' })
  try {
    await client.connect(new StdioServerTransport(stdout, stdin))
    return await use(client)
  } finally {
    stdin.end()
    await served
  }
}

/** Writes a records file, and the content that it names, into `folder`. */
export function recordsFile(folder, tracks) {
  mkdirSync(folder, { recursive: true })
  const records = tracks.map(([name, title, year]) => {
    const content = ['cover', 'audio', 'stems'].map((field) => {
      const path = `${name}.${field}.txt`
      writeFileSync(join(folder, path), `${field} of ${title}`)
      return [field, { '@type': definition[field]['@type'], path }]
    })
    return { name, fields: { title, year, ...Object.fromEntries(content) } }
  })
  writeFileSync(join(folder, 'records.json'), JSON.stringify(records))
  return join(folder, 'records.json')
}

export const lowTide = ['low-tide', 'Low Tide, remastered', 1994]

/**
 * Leaves one of each thing that users store in the service and in their home folders, and gives what else they
 * would have noted down.
 */
export async function tellStory({ run, folder, scratch, stack }) {
  const { publisher, buyer, assistant, agent } = cast({ run, folder, service: stack.url })
  const { did: owner, address: payTo } = await publisher.json`init --service ${stack.url}`
  const { did: buyerDid, address } = await buyer.json`init --service ${stack.url}`
  await stack.fund(address, 5_000_000n)

  const tracks = recordsFile(scratch, [
    ['low-tide', 'Low Tide', 1991],
    ['high-water', "High Water at O'Hare", 2003],
    ['night-ferry', 'Night Ferry', 1987],
    ['harbour', '中国的港口', 2010],
  ])
  writeFileSync(join(scratch, 'schema.json'), JSON.stringify(definition))
  await publisher.json`schema register ${schema} ${join(scratch, 'schema.json')}`
  await publisher.json`publish upload ${tracks} -s ${schema} -p 0.25usdc`

  const out = join(scratch, 'out')
  await buyer.json`consume buy ${owner} low-tide -s ${schema} -f audio -y -o ${out}`
  await buyer.json`consume purchase ${owner} high-water -s ${schema} -y`
  const { resource } = await buyer.json`consume entry ${owner} night-ferry -s ${schema}`
  await withMcp(run, buyer.env, ['--budget', '1usdc'], (mcp) =>
    mcp.callTool({ name: 'buy', arguments: { resource, max_price: '0.25 USDC', field: 'audio' } }),
  )
  await publisher.json`publish remove night-ferry -s ${schema}`
  await publisher.json`publish upload ${recordsFile(scratch, [lowTide])} -s ${schema} -p 0.40usdc --overwrite`

  const delegate = async (did, ...flags) =>
    publisher.json`delegation create ${did} --can content/fetch --expires never ${flags}`
  const keyed = async (...flags) => {
    const { did, key } = await publisher.json`keygen`
    const { cid, delegation } = await delegate(did, ...flags)
    return { did, key, cid, delegation }
  }
  const [halfUsed, revoked] = [await keyed('--uses', 2), await keyed()]
  await agent(halfUsed).json`consume fetch ${owner} harbour -s ${schema} -f audio -o ${`${out}.used`}`
  await publisher.json`delegation revoke ${revoked.cid}`
  const { did: assistantDid } = await assistant.json`init --service ${stack.url}`
  await assistant.json`delegation add ${(await delegate(assistantDid)).delegation}`

  return { service: stack.url, owner, payTo, buyer: { did: buyerDid, address }, halfUsed, revoked }
}
