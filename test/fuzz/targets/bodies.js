import * as cbor from '@ipld/dag-cbor'
import { blockOf, bodyOf, carOf } from '../../support/ucan.js'
import { mutateBytes, mutateValue, spoil } from '../mutate.js'
import { outcomeOfBody, signed } from './invoking.js'

const MOST = 3 << 20

/**
 * Requests by an agent who may not do what it asks, spoilt at each layer: the CAR, the message, the invocation, a
 * proof. Blocks get their true CIDs, so that the damage gets past the hashes. None may ever be carried out.
 */
export async function bodies({ api, wire, publisher, agent, record }) {
  const grant = { can: '*', with: publisher.did }
  const root = await signed(publisher.key, agent, { ...grant, nb: { limits: { prefix: 'other/', uses: 9 } } })
  const removal = { ...grant, can: 'publish/remove', nb: { schema: publisher.schema, names: [record.name] } }
  const invoking = (proofs) => signed(agent, wire.service, removal, proofs)

  return async (random) => {
    const spoilt = ({ bytes }) =>
      blockOf(
        random.chance(0.35)
          ? spoil(random, mutateBytes, bytes, MOST)
          : cbor.encode(spoil(random, mutateValue, cbor.decode(bytes), MOST)),
      )
    const layer = random.pick(['car', 'message', 'invocation', 'invocation', 'proof', 'proof'])
    const top = layer === 'proof' ? spoilt(root) : root
    const leaf = await signed(agent, agent, grant, [top])
    const invocation = await invoking([leaf])
    let body = bodyOf([layer === 'invocation' ? spoilt(invocation) : invocation], [top, leaf])
    if (layer === 'car') body = spoil(random, mutateBytes, body, MOST)
    if (layer === 'message') {
      const message = spoilt(blockOf({ 'ucanto/message@7.0.0': { execute: [invocation.cid] } }))
      body = carOf([message], [top, leaf, invocation, message])
    }
    return {
      input: { layer, body },
      async run() {
        const outcome = await outcomeOfBody(api, body)
        if (outcome === 'ok') throw new Error('A request with no authority was carried out')
        return outcome
      },
    }
  }
}
