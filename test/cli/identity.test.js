import { chmodSync } from 'node:fs'
import { parseEnv } from 'node:util'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { commandLine, person, scratch } from '../support/cli.js'
import { startService, startStack } from '../support/stack.js'

const files = scratch()
const newHome = () => commandLine({ POSTERN_HOME: files.path(crypto.randomUUID()) })
const PHRASE = 'test test test test test test test test test test test junk'
let stack

beforeAll(async () => {
  stack = await startStack()
})

afterAll(async () => {
  await stack?.stop()
  files.remove()
})

const failing = async (postern) => {
  const { code, stdout } = await postern`doctor --json`
  expect(code).toBe(1)
  return Object.fromEntries(
    JSON.parse(stdout).checks.flatMap(({ name, ok, detail }) => (ok ? [] : [[name, detail]])),
  )
}

test('init shows the seed only at a terminal, and never replaces it', async () => {
  const [quiet, loud] = [newHome(), newHome()]
  expect((await quiet.error`whoami`).message).toMatch(/postern init/)
  const said = await quiet`init`
  const { seed } = await quiet.json`seed`
  expect(said.stdout + said.stderr).not.toContain(seed)
  expect((await loud.types('\n')`init`).stderr).toContain((await loud.json`seed`).seed)

  expect(await quiet.json`init --yes`).toMatchObject({ created: false })
  expect((await quiet.pipes(PHRASE).error`init --restore`).message).toMatch(/never overwritten/)
  expect(await quiet.json`seed`).toEqual({ seed })
})

test('a phrase is restored from a hidden prompt, and is neither taken as an argument nor repeated', async () => {
  const postern = newHome()
  const refusals = [
    await postern`init --restore ${PHRASE.split(' ')}`,
    await postern`init ${`--restore=${PHRASE}`}`,
    await postern.pipes(PHRASE.replace('junk', 'test'))`init --restore`,
  ]
  expect(refusals.map(({ code }) => code)).toEqual([2, 2, 2])
  const restored = await postern.types(`${PHRASE}\n`)`init --restore --yes`
  expect([...refusals, restored].map(({ stdout, stderr }) => stdout + stderr).join()).not.toContain(
    'test test',
  )
  expect(await postern.json`whoami`).toEqual({
    did: expect.stringMatching(/^did:key:z6Mk/),
    address: '0xf39Fd6e51aad88F6F4ce6aB8827279cffFb92266',
  })
})

test('a service that changes its key is refused until the pin is renewed', async () => {
  const before = await startService(stack.settings)
  const postern = await person(files, before.url)
  await before.stop()
  expect(await failing(postern)).toEqual({ service: expect.stringContaining('127.0.0.1') })

  const { did } = await postern.json`operator keys -o ${files.path('keys.env')}`
  expect((await postern.error`operator keys -o ${files.path('keys.env')}`).message).toMatch(/already there/)
  const settings = { ...stack.settings, ...parseEnv(files.read('keys.env')) }
  const after = await startService(settings, { port: Number(new URL(before.url).port) })
  try {
    await postern.json`init --service ${after.url}`
    expect(await postern.error`schema list`).toMatchObject({ code: 7, name: 'ServiceMismatch' })
    // The new relayer has no ETH.
    expect(await failing(postern)).toEqual({
      pin: expect.stringContaining('pin --renew'),
      relayer: expect.any(String),
    })
    expect((await postern.types('n\n')`pin --renew`).code).toBe(130)
    expect((await postern`schema list`).code).toBe(7)
    expect(await postern.json`pin --renew --yes`).toMatchObject({ key: did })
    expect((await postern`schema list`).code).toBe(0)
  } finally {
    await after.stop()
  }
})

test("doctor says what to fix in one's own setup", async () => {
  const postern = await person(files, stack.url)
  const { delegation } = await postern.json`delegation create ${stack.did} --can content/fetch`
  chmodSync(`${postern.env.POSTERN_HOME}/seed.json`, 0o644)
  expect(await failing(commandLine({ ...postern.env, POSTERN_PROOF: delegation }))).toEqual({
    you: expect.stringContaining('chmod 600'),
    delegations: expect.stringContaining('another key'),
  })
})

test('--version goes before or after --json', async () => {
  expect(JSON.parse((await newHome()`--json --version`).stdout)).toEqual(await newHome().json`--version`)
})

test('a mistake in a command line is an error in JSON too, with exit code 2', async () => {
  const postern = newHome()
  for (const line of [
    'pubish',
    'publish',
    'publish upload a.csv',
    'consume list --limit x',
    'consume entry x',
  ]) {
    expect(await postern.error`${line.split(' ')}`).toMatchObject({ code: 2, name: 'InvalidArguments' })
  }
})
