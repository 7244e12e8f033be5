// A publisher hands an agent a narrow right, and takes it back.
// Run it with: node examples/agent.js
import { connect, createKey, createSeed } from 'postern'
import { startLocal } from 'postern/local'

const local = await startLocal()
try {
  const publisher = await connect({ service: local.url, seed: createSeed() })
  await publisher.schemas.register('notes.v1', { title: { '@type': 'string' } })

  const { did, key } = await createKey()
  const delegation = await publisher.delegations.create({
    to: did,
    can: ['publish/upload'],
    limits: { schema: 'notes.v1', prefix: '2027/', minPrice: '0.10usdc', uses: 500 },
  })

  const agent = await connect({ service: local.url, key, proofs: [delegation] })
  async function publish(name) {
    try {
      await agent.publish.upload({
        schema: 'notes.v1',
        price: '0.10usdc',
        records: [{ name, fields: { title: name } }],
      })
      console.log(`${name}: published`)
    } catch (error) {
      if (error.name !== 'Unauthorized') throw error
      console.log(`${name}: refused. ${error.message}`)
    }
  }
  await publish('2027/january')
  await publish('2026/december')
  await publisher.delegations.revoke(delegation)
  await publish('2027/february')
} finally {
  await local.stop()
}
