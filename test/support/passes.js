// Passes on the wire, for tests that send what the SDK never would.
import { DeleteItemCommand } from '@aws-sdk/client-dynamodb'
import { marshall } from '@aws-sdk/util-dynamodb'
import { useThreadlessCurve } from '@postern/capabilities/curve'
import { holderMessage } from '@postern/capabilities/ids'
import { spentId, ticketScope } from '@postern/capabilities/ticket'
import { Group } from '@semaphore-protocol/group'
import { generateProof } from '@semaphore-protocol/proof'
import { membersOf } from './purchases.js'
import { newBuyer, newKey, provingKeys } from './wire.js'

export function possessionOf(identity) {
  const { R8, S } = identity.signMessage(identity.commitment)
  return { publicKey: identity.publicKey.map(String), signature: { R8: R8.map(String), S: String(S) } }
}

/** Offers a pass, and gives it in the form in which `wire.offer` takes a record. */
export async function offerPass(wire, { key, schema, payTo }, name, { price = '500000', ...terms } = {}) {
  const { pass } = await wire.call(key, 'pass/offer', { name, schema, price, ...terms })
  return { resource: pass, name, price, payTo }
}

/** A new holder of the pass. */
export async function buyPass(stack, wire, pass) {
  const buyer = await newBuyer(stack)
  const nb = { ...(await wire.offer(buyer, pass)), possession: possessionOf(buyer.identity) }
  while ((await wire.register(nb)).status === 'pending');
  return buyer
}

/** A one-time key, and the arguments of pass/redeem that do not name the record. */
export async function proveTicket(wire, { identity }, pass, number) {
  const [key, members] = await Promise.all([newKey(), membersOf(wire, pass), useThreadlessCurve()])
  const scope = ticketScope(pass.resource, BigInt(number))
  const proof = await generateProof(
    identity,
    new Group(members),
    holderMessage(key.did()),
    scope,
    20,
    provingKeys,
  )
  return { key, nb: { pass: pass.resource, ticket: String(number), size: members.length, proof } }
}

export const redeem = (wire, { key, nb }, { resource }, holder, changes = {}) =>
  wire.call(key, 'pass/redeem', { ...nb, resource, holder: holder.did(), ...changes })

/** Makes a ticket unspent again behind the service's back, so that one proof serves many cases. */
export const unspend = ({ dynamodb, table }, { nb }) =>
  dynamodb.send(
    new DeleteItemCommand({
      TableName: table,
      Key: marshall({ pk: `tickets#${nb.pass}`, sk: spentId(nb.proof.nullifier) }),
    }),
  )
