import { connect, createSeed } from '@postern/client'
import { expect, onTestFinished, test } from 'vitest'
import { contentOf } from '../../scripts/files.js'
import { startService, startStack } from '../support/stack.js'
import { watchAwsCalls } from './aws-calls.js'
import { newBuyer, price } from './story.js'

test('a sale costs about what the deployment page says', async () => {
  const stack = await startStack()
  const watch = await watchAwsCalls(stack.settings)
  const front = await startService({
    ...stack.settings,
    ...watch.endpoints,
    POSTERN_WAIT_MILLISECONDS: '20000',
  })
  onTestFinished(() => Promise.all([front, watch, stack].map((part) => part.stop())))
  const publisher = await connect({ service: front.url, seed: createSeed() })
  await publisher.schemas.register('notes.v1', { text: { '@type': 'handle' } })
  const records = [{ name: 'note', fields: { text: new Blob(['words']) } }]
  await publisher.publish.upload({ schema: 'notes.v1', price, records })

  async function sell() {
    const buyer = await newBuyer({ stack, front })
    watch.calls.length = front.logs.length = 0
    const record = { owner: publisher.did, schema: 'notes.v1', name: 'note' }
    const bought = await buyer.consume.buy(record, { maxPrice: price })
    await bought.bytes()
    const calls = (pattern) => watch.calls.filter(({ action }) => pattern.test(action)).length
    const { gasUsed } = await stack.chain.getTransactionReceipt({ hash: bought.purchase.transaction })
    return {
      'Lambda invocations': front.logs.length,
      'DynamoDB reads': calls(/^dynamodb:.*(?:Get|Query)/),
      'DynamoDB writes': calls(/^dynamodb:.*(?:Put|Update|Delete|Write)/),
      'S3 requests': calls(/^s3:/),
      gas: Number(gasUsed),
    }
  }
  const { gas } = await sell()
  const measured = { ...(await sell()), 'gas, to an empty payout address': gas }

  const page = String(contentOf('docs/deployment.md'))
  for (const [row, figure] of Object.entries(measured)) {
    const stated = Number(new RegExp(`^\\| ${row} \\| ([\\d,]+) `, 'm').exec(page)[1].replace(',', ''))
    expect.soft(Math.abs(figure / stated - 1), `${row}: ${figure}, not ${stated}`).toBeLessThan(0.25)
  }
})
