import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { existsSync } from 'node:fs'
import { mkdtemp, readdir, rm, writeFile } from 'node:fs/promises'
import { createServer } from 'node:http'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { createInterface } from 'node:readline'
import { GetItemCommand, PutItemCommand } from '@aws-sdk/client-dynamodb'
import { GetObjectCommand, PutObjectCommand } from '@aws-sdk/client-s3'
import { beforeEach, expect, onTestFinished, test, vi } from 'vitest'
import { startStack } from '../../../test/support/stack.js'
import { findLocal } from './find.ts'
import { isListening, listen } from './loopback.ts'
import { startLocal } from './stack.ts'

const BUILT = new URL('../../../dist/lib/local.js', import.meta.url)
const WALLET = `0x${'12'.repeat(20)}`

let dir
beforeEach(async () => {
  dir = await mkdtemp(join(tmpdir(), 'postern-test-'))
  return () => rm(dir, { recursive: true, force: true })
})

async function start(options) {
  const stack = await startStack(options)
  onTestFinished(stack.stop)
  return stack
}

/** A stack in a process of its own, at the head of a process group as a shell would have it. */
async function startElsewhere(options) {
  const script = `import { startLocal } from '${BUILT}'
    const local = await startLocal(${JSON.stringify(options)})
    await local.fund('${WALLET}', 7)
    console.log(JSON.stringify(local))`
  const child = spawn(process.execPath, ['--input-type=module', '--eval', script], {
    detached: true,
    env: { ...process.env, TMPDIR: dir },
    stdio: ['ignore', 'pipe', 'inherit'],
  })
  onTestFinished(() => child.kill('SIGKILL'))
  const [line] = await once(createInterface(child.stdout), 'line')
  return { ...JSON.parse(line), child }
}

const serversOf = ({ url, rpcUrl, settings }) =>
  Promise.all(
    [url, rpcUrl, settings.POSTERN_S3_ENDPOINT, settings.POSTERN_DYNAMODB_ENDPOINT].map(isListening),
  )
const eventually = (check) => vi.waitFor(check, { timeout: 30_000 })

test('its identity, chain, logs, table and buckets survive a restart', async () => {
  const first = await start({ dir })
  const item = { TableName: first.table, Key: { pk: { S: 'test' }, sk: { S: 'test' } } }
  const object = { Bucket: first.buckets.content, Key: 'kept' }
  await first.fund(WALLET, 5)
  await first.dynamodb.send(new PutItemCommand({ ...item, Item: item.Key }))
  await first.s3.send(new PutObjectCommand({ ...object, Body: 'text' }))
  const logs = await first.chain.getLogs({ fromBlock: 0n })
  expect(await (await findLocal(dir)).balanceOf(WALLET)).toBe(5n)
  await expect(startLocal({ dir })).rejects.toThrow(`is in use by the local stack at ${first.url}`)

  await first.stop()
  expect(await serversOf(first)).toEqual([false, false, false, false])
  await expect(findLocal(dir)).rejects.toThrow('No local stack is running')

  const second = await start({ dir })
  expect([second.did, second.usdc, await second.balanceOf(WALLET)]).toEqual([first.did, first.usdc, 5n])
  expect(await second.chain.getLogs({ fromBlock: 0n })).toEqual(logs)
  expect((await second.dynamodb.send(new GetItemCommand(item))).Item).toEqual(item.Key)
  expect(await (await second.s3.send(new GetObjectCommand(object))).Body.transformToString()).toBe('text')
  expect(await (await fetch(`${second.url}/health`)).json()).toMatchObject({ ok: true })

  await second.stop()
  for (const file of ['chain.json', 'chain.exit.json']) await writeFile(join(dir, file), '{"cut')
  await expect(startLocal({ dir })).rejects.toThrow(/^chain\.json in .* is damaged/)
})

test('Ctrl-C leaves no server and no temporary folder, even if nothing handles it', async () => {
  const running = await startElsewhere({})
  expect(await serversOf(running)).toEqual([true, true, true, true])
  expect(await readdir(dir)).toHaveLength(1)
  process.kill(-running.child.pid, 'SIGINT')
  await eventually(async () => expect(await serversOf(running)).toEqual([false, false, false, false]))
  await eventually(async () => expect(await readdir(dir)).toEqual([]))
})

test('after SIGKILL the next start finds the chain as it was', async () => {
  const killed = await startElsewhere({ dir })
  killed.child.kill('SIGKILL')
  await once(killed.child, 'exit')
  const next = await start({ dir })
  expect([next.did, await next.balanceOf(WALLET)]).toEqual([killed.did, 7n])
})

test('a taken port is named, and nothing is made', async () => {
  const other = await listen(createServer())
  onTestFinished(other.stop)
  const port = Number(new URL(other.url).port)
  await expect(startLocal({ dir: join(dir, 'new'), port })).rejects.toThrow(`Port ${port} is taken.`)
  expect(existsSync(join(dir, 'new'))).toBe(false)
})

test('a wrong setting stops the servers that had started', async () => {
  let own
  function settings(given) {
    own = given
    return { POSTERN_OPEN: 'perhaps' }
  }
  await expect(startLocal({ settings })).rejects.toThrow('POSTERN_OPEN is wrong')
  const addresses = { url: own.POSTERN_CONTENT_URL, rpcUrl: own.POSTERN_RPC_URLS, settings: own }
  expect(await serversOf(addresses)).toEqual([false, false, false, false])
})

test('a relayer of your own goes without the Registry, which would refuse its anchors', async () => {
  const stack = await start({ registry: true, settings: { POSTERN_RELAYER_KEY: `0x${'42'.repeat(32)}` } })
  expect(stack.settings.POSTERN_REGISTRY).toBeUndefined()
})

test('blocks and the job come by themselves when asked to', async () => {
  const stack = await start({ blockSeconds: 1, jobSeconds: 1 })
  await Promise.all([1, 2, 3].map((units) => stack.fund(WALLET, units)))
  expect(await stack.balanceOf(WALLET)).toBe(6n)
  await eventually(() => expect(stack.logs).toContainEqual(expect.objectContaining({ event: 'job' })))
  await expect(stack.fund('0x12', 1)).rejects.toThrow('is not an address')
  await expect(stack.fund(WALLET, 0.5)).rejects.toThrow('cannot be minted')
})
