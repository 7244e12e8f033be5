// A publisher sells a record and a buyer gets it, on a service that runs inside this process.
// Run it with: node examples/sell-and-buy.js
import { connect, createSeed, walletOf } from 'postern'
import { startLocal } from 'postern/local'

const local = await startLocal()
try {
  const publisher = await connect({ service: local.url, seed: createSeed() })
  await publisher.schemas.register('notes.v1', { title: { '@type': 'string' }, text: { '@type': 'handle' } })
  await publisher.publish.upload({
    schema: 'notes.v1',
    price: '0.25usdc',
    records: [
      { name: 'moorings', fields: { title: 'Sheltered moorings', text: new Blob(['Behind the mole.']) } },
    ],
  })

  const seed = createSeed()
  await local.fund((await walletOf(seed)).address, 1_000_000n)
  const buyer = await connect({ service: local.url, seed })
  for await (const record of buyer.consume.search({ q: 'moorings' })) {
    const content = await buyer.consume.buy(record, { maxPrice: '0.50usdc' })
    console.log(`${record.fields.title}: ${await content.text()}`)
  }
} finally {
  await local.stop()
}
