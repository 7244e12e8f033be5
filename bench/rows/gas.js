import { fileURLToPath } from 'node:url'
import { useThreadlessCurve } from '@postern/capabilities/curve'
import { chunks } from '@postern/service/base/concurrency'
import { Group } from '@semaphore-protocol/group'
import { generateProof } from '@semaphore-protocol/proof'
import { startStack } from '../../test/support/stack.js'
import { newBuyer, openWire } from '../../test/support/wire.js'
import { atMost, beside, figure, under } from '../support/figures.js'
import { memberAt } from '../support/groups.js'
import { registryGas } from '../support/registry-gas.js'
import { deploySemaphore } from '../support/semaphore-contract.js'

export const title = 'gas for a sale, and for the Registry'

const provingKey = (kind) => fileURLToPath(new URL(`../../dist/keys/semaphore-20.${kind}`, import.meta.url))

/** What it takes on Semaphore's contract to become the 1,001st member, and to prove membership. */
async function semaphoreGas(chain, identity) {
  const call = await deploySemaphore(chain)
  const members = Array.from({ length: 1000 }, (_, index) => memberAt(index))
  const groupId = 0n
  await call('createGroup')
  for (const batch of chunks(members, 100)) await call('addMembers', groupId, batch)
  const addMember = await call('addMember', groupId, identity.commitment)

  await useThreadlessCurve()
  const group = new Group([...members, identity.commitment])
  const keys = { wasm: provingKey('wasm'), zkey: provingKey('zkey') }
  const proof = await generateProof(identity, group, 2n ** 255n - 1n, 2n ** 255n - 2n, 20, keys)
  return { addMember, validateProof: await call('validateProof', groupId, proof) }
}

export async function measure(keep) {
  const stack = keep(await startStack())
  const { chain } = stack
  const wire = await openWire(stack.url)

  /** The gas of every block that is mined meanwhile, whoever sends it. */
  async function gasOf(run) {
    let blockNumber = await chain.getBlockNumber()
    await run()
    await chain.mine({ blocks: 1 })
    let gas = 0n
    for (const last = await chain.getBlockNumber(); blockNumber++ < last; )
      gas += (await chain.getBlock({ blockNumber })).gasUsed
    return Number(gas)
  }
  const sale = (buyer) =>
    gasOf(async () => {
      const offer = await wire.offer(buyer, record)
      while ((await wire.register(offer)).status === 'pending');
    })

  let record
  const publish = await gasOf(async () => (record = await wire.publish(await wire.newPublisher(), 'note')))
  const buyer = await newBuyer(stack)
  const first = await sale(await newBuyer(stack))
  const later = await sale(buyer)
  const claim = await gasOf(async () => {
    await wire.call(buyer.holder, 'consume/claim', await wire.prove(buyer, record))
    await wire.read(buyer.holder, record)
  })

  const { addMember, validateProof } = await semaphoreGas(chain, buyer.identity)
  const withSemaphore = (transfer) => [
    "the same with Semaphore's contract",
    transfer + addMember + validateProof,
  ]
  return [
    under(100_000, beside('a sale', later, 'gas', withSemaphore(later))),
    under(100_000, beside('a sale to an empty payout address', first, 'gas', withSemaphore(first))),
    atMost(0, figure('publishing', publish, 'gas')),
    atMost(0, figure('claiming and fetching', claim, 'gas')),
    figure("Semaphore's addMember at 1,000 members", addMember, 'gas'),
    figure("Semaphore's validateProof", validateProof, 'gas'),
    ...(await registryGas(stack)),
  ]
}
