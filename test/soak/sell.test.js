import { expect, onTestFinished, test } from 'vitest'
import { person, scratch } from '../support/cli.js'
import { startStack } from '../support/stack.js'

test('5,000 rows are sold, one is bought, and a second run sends only the row that changed', async () => {
  const files = scratch()
  const stack = await startStack()
  onTestFinished(() => stack.stop().then(files.remove))
  const [seller, buyer] = [await person(files, stack.url), await person(files, stack.url)]
  await stack.fund(buyer.address, 1_000_000n)
  const rows = Array.from(
    { length: 5000 },
    (_, n) => `${String(n).padStart(4, '0')},Pier ${n % 50},${n / 4}\n`,
  )
  const table = `id,place,depth\n${rows.join('')}`
  const sell = ['sell', files.write('soundings.csv', table), '-p', '0.10usdc', '--yes', '--private', 'depth']

  const { records, added } = await seller.json`${sell}`
  expect([added, records.length, records[4321].name]).toEqual([5000, 5000, '4321'])
  await buyer.json`consume buy ${records[4321].resource} --yes -o ${files.path('bought')}`
  expect(JSON.parse(files.read('bought'))).toEqual({ depth: 1080.25 })

  files.write('soundings.csv', table.replace('1080.25', '9'))
  expect(await seller.json`${sell}`).toMatchObject({
    added: 0,
    changed: 1,
    unchanged: 4999,
    uploadedBytes: 11,
  })
}, 1_200_000)
