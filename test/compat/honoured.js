import { randomUUID } from 'node:crypto'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { cast, lowTide, recordsFile, schema, withMcp } from './story.js'

/**
 * The tests that all which the story left is still there, and still counts. `world()` gives the `stack`, the
 * `folder` of homes, the story's `notes`, and the command line to `run`. `alsoFinds(buyer)` holds the searches that
 * only today's command line has.
 */
export function testThatTheStoryIsHonoured(world, alsoFinds = () => {}) {
  const people = () => cast({ ...world(), service: world().stack.url })
  const record = (name) => [world().notes.owner, name, '-s', schema]
  const balance = () => world().stack.balanceOf(world().notes.buyer.address)
  const names = ({ records }) => records.map(({ name }) => name)
  async function read(person, verb, name, field, ...flags) {
    const path = join(world().folder, randomUUID())
    await person.json`consume ${verb} ${record(name)} -f ${field} -o ${path} ${flags}`
    return readFileSync(path, 'utf8')
  }

  test('seeds give the same names and wallets', async () => {
    const { buyer, owner, payTo } = world().notes
    expect(await people().buyer.json`whoami`).toMatchObject(buyer)
    expect(await people().publisher.json`whoami`).toMatchObject({ did: owner, address: payTo })
  })

  test('records are found, before the job has run and after', async () => {
    const { buyer } = people()
    for (const before of [() => {}, world().stack.runJob]) {
      await before()
      expect(names(await buyer.json`consume list`)).toEqual(['harbour', 'high-water', 'low-tide'])
      expect(names(await buyer.json`consume search remastered tide`)).toEqual(['low-tide'])
      expect(names(await buyer.json`consume search 中国`)).toEqual(['harbour'])
      expect(names(await buyer.json`consume list --where year=2003`)).toEqual(['high-water'])
      await alsoFinds(buyer)
    }
  })

  test('history, sales and the exported manifest are whole', async () => {
    const { publisher } = people()
    const { versions } = await publisher.json`publish history low-tide -s ${schema}`
    expect(versions.map(({ price }) => price)).toEqual(['400000', '250000'])
    expect(await publisher.json`account sales`).toMatchObject({ total: '750000' })
    const { stdout } = await publisher`publish export -s ${schema}`
    expect(JSON.parse(stdout).entries).toHaveLength(3)
  })

  test('the journal lists the purchases, and the budget what an agent spent', async () => {
    const { buyer } = people()
    const { purchases } = await buyer.json`consume ls`
    expect(Object.fromEntries(purchases.map(({ name, state }) => [name, state]))).toEqual({
      'low-tide': 'claimed',
      'high-water': 'paid',
      'night-ferry': 'claimed',
    })
    const budget = await withMcp(world().run, buyer.env, ['--budget', '1usdc'], (mcp) =>
      mcp.callTool({ name: 'budget', arguments: {} }),
    )
    expect(budget.structuredContent).toMatchObject({ spent: '0.25 USDC', left: '0.75 USDC' })
  })

  test('a claimed purchase opens: each version, a sealed field, and a removed record', async () => {
    const { buyer } = people()
    expect(await read(buyer, 'fetch', 'low-tide', 'audio')).toBe('audio of Low Tide, remastered')
    expect(await read(buyer, 'fetch', 'low-tide', 'stems', '--version', 1)).toBe('stems of Low Tide')
    expect(await read(buyer, 'fetch', 'night-ferry', 'audio')).toBe('audio of Night Ferry')
    expect(await buyer.error`consume fetch ${record('harbour')} -f audio`).toMatchObject({
      name: 'AccessDenied',
    })
  })

  test('an unclaimed purchase is claimed at no cost, and the seed alone restores a claimed one', async () => {
    const { buyer, someone } = people()
    expect(await read(buyer, 'buy', 'high-water', 'stems', '-y')).toBe("stems of High Water at O'Hare")
    const restored = someone({ POSTERN_HOME: join(world().folder, 'restored') })
    await restored.pipes((await buyer.json`seed`).seed).json`init --restore`
    expect(await read(restored, 'buy', 'low-tide', 'audio', '-y')).toBe('audio of Low Tide, remastered')
    expect(await balance()).toBe(4_250_000n)
  })

  test('a record that was published then is sold now', async () => {
    const { stack, notes } = world()
    expect(await people().buyer.json`consume purchase ${record('harbour')} -y`).toMatchObject({
      outcome: 'paid',
    })
    expect(await stack.balanceOf(notes.payTo)).toBe(1_000_000n)
  })

  test('a half-used delegation has one use left, a revoked one none, and a kept one works', async () => {
    const { agent, assistant, publisher } = people()
    const { halfUsed, revoked } = world().notes
    const refusal = (who) => agent(who).error`consume fetch ${record('harbour')} -f audio`
    expect(await read(agent(halfUsed), 'fetch', 'harbour', 'audio')).toBe('audio of 中国的港口')
    expect(await refusal(halfUsed)).toMatchObject({ name: 'Unauthorized', reason: 'exhausted' })
    expect(await refusal(revoked)).toMatchObject({ name: 'Unauthorized', reason: 'revoked' })
    expect(await read(assistant, 'fetch', 'harbour', 'stems')).toBe('stems of 中国的港口')
    const { delegations } = await publisher.json`delegation ls`
    expect(delegations).toHaveLength(3)
    expect(delegations.filter((each) => each.revoked).map(({ cid }) => cid)).toEqual([revoked.cid])
  })

  test('the same upload again changes nothing, and another goes on top', async () => {
    const { publisher } = people()
    const upload = (...tracks) =>
      publisher.json`publish upload ${recordsFile(join(world().folder, 'files'), tracks)} -s ${schema} -p 0.40usdc`
    expect(await upload(lowTide)).toMatchObject({ added: 0, changed: 0, unchanged: 1 })
    expect(await upload(lowTide, ['slack', 'Slack Water', 2020])).toMatchObject({ added: 1, unchanged: 1 })
    expect(names(await publisher.json`consume search water`)).toEqual(['high-water', 'slack'])
  })
}
