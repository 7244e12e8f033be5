import { newBuyer, openWire } from '../../test/support/wire.js'
import { atMost, figure } from '../support/figures.js'
import { spawnStack } from '../support/processes.js'
import { countingService } from '../support/requests.js'

export const title = 'store requests of a warm, undelegated content/fetch'

const isRead = ({ name }) => /^(?:GetItem|BatchGetItem|Query|GET|HEAD) /.test(name)

export async function measure(keep) {
  const stack = keep(await spawnStack())
  const service = keep(await countingService(stack))
  const wire = await openWire(service.url)
  const record = await wire.publish(await wire.newPublisher(), 'note')
  const buyer = await newBuyer(stack)
  await wire.buy(buyer, record)
  await wire.read(buyer.holder, record)

  const calls = await service.callsDuring(() => wire.read(buyer.holder, record))
  const toStores = calls.filter(({ server }) => server !== 'chain')
  const reads = toStores.filter(isRead).length
  return [
    atMost(3, figure('reads', reads, 'requests')),
    atMost(0, figure('writes', toStores.length - reads, 'requests')),
    atMost(0, figure('chain calls', calls.length - toStores.length, 'requests')),
  ]
}
