// Makes proofs for its parent, whose own thread serves the stack's DynamoDB and S3 and must not stand still.
import { Identity } from '@semaphore-protocol/identity'
import { ed25519 } from '@ucanto/principal'
import { proveTicket } from '../support/passes.js'
import { openWire } from '../support/wire.js'

process.on('disconnect', () => process.exit())
process.on('message', async ({ url, identity: exported, holder, resource, ticket }) => {
  const [wire, identity] = [await openWire(url), Identity.import(exported)]
  if (ticket === undefined) {
    process.send({ nb: await wire.prove({ identity, holder: { did: () => holder } }, { resource }) })
  } else {
    const { key, nb } = await proveTicket(wire, { identity }, { resource }, ticket)
    process.send({ key: ed25519.format(key), nb })
  }
})
