import { randomBytes } from 'node:crypto'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { run } from '@postern/cli/run'
import { expect, onTestFinished, test } from 'vitest'
import { checkOut, releases } from '../compat/releases.js'
import { cast, schema, tellStory } from '../compat/story.js'
import { scratch } from '../support/cli.js'

test.each(releases)("today's command line works against the service of %s", async (commit) => {
  const { startLocal } = await import(pathToFileURL(join(checkOut(commit), 'dist/lib/local.js')))
  const files = scratch()
  const stack = await startLocal({ port: 0, log() {} })
  onTestFinished(() => stack.stop().then(files.remove))
  const { owner } = await tellStory({ run, folder: files.folder, scratch: files.path('files'), stack })
  const { publisher, buyer, someone } = cast({ run, folder: files.folder, service: stack.url })

  expect((await buyer.json`consume search remastered tide`).records).toMatchObject([{ name: 'low-tide' }])
  // What that service cannot do is an error, never another answer.
  expect(await buyer.error`consume list --where year>=2003`).toMatchObject({ name: 'InvalidArguments' })
  expect(await publisher.json`account sales`).toMatchObject({ total: '750000' })

  // That service would take this buyer's money, and then never open the record.
  const { did } = await buyer.json`whoami --offline`
  const access = JSON.stringify({ type: 'all', of: [{ type: 'paid' }, { type: 'allowlist', dids: [did] }] })
  const payTo = `0x${'7'.repeat(40)}`
  await publisher.json`account configure --pay-to ${payTo}`
  const listed =
    await publisher.json`sell ${files.write('listed.txt', 'words')} -p 0.25usdc --access ${access} --yes`
  expect(listed.payToUnsigned).toBeUndefined()
  expect(await buyer.error`consume buy ${listed.records[0].resource} --yes`).toMatchObject({
    name: 'AccessDenied',
  })
  expect(await stack.balanceOf(payTo)).toBe(0n)

  const restored = someone({ POSTERN_HOME: files.path('restored') })
  await restored.pipes((await buyer.json`seed`).seed).json`init --restore`
  await restored.json`consume fetch ${owner} low-tide -s ${schema} -f stems -o ${files.path('stems')}`
  expect(files.read('stems')).toBe('stems of Low Tide, remastered')

  const inParts = randomBytes(9 << 19).toString('hex')
  const sell = ['sell', files.write('large.txt', inParts), '-p', '0.25usdc', '--yes']
  const { records } = await publisher.json`${sell}`
  expect(await publisher.json`${sell}`).toMatchObject({ unchanged: 1 })
  await publisher.json`consume fetch ${records[0].resource} -o ${files.path('copy')}`
  expect(files.read('copy') === inParts).toBe(true)

  // Among a hundred files, one is given fewer URLs than it has parts.
  for (let number = 1; number < 100; number++) files.write(`many/${number}.txt`, `Note ${number}`)
  files.write('many/0.txt', inParts.repeat(5))
  const many = await publisher.json`sell ${files.path('many')} -p 0.25usdc --yes`
  const { resource } = many.records.find(({ name }) => name === '0.txt')
  await publisher.json`consume fetch ${resource} -o ${files.path('copy')}`
  expect(files.read('copy') === inParts.repeat(5)).toBe(true)
})
