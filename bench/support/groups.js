import { createHash } from 'node:crypto'
import { tableAndClients } from '@postern/functions/options'
import { Groups } from '@postern/service/adapters/dynamodb/groups'
import { Table } from '@postern/service/adapters/dynamodb/table'
import { openWire } from '../../test/support/wire.js'
import { seededStack } from './seeds.js'

/** Stands for a buyer's commitment: as long as one, and with no key behind it. */
export const memberAt = (index) => BigInt(`0x${createHash('sha256').update(`${index}`).digest('hex')}`) >> 3n

/** The members join through the service's own `Groups`. Only its writes are gathered into batches. */
async function seedGroup(stack, size) {
  const wire = await openWire(stack.url)
  const record = await wire.publish(await wire.newPublisher(), 'popular')
  const options = tableAndClients(stack.settings)
  const table = new Table(options.table, options.dynamodb)
  const waiting = []
  const flush = () => table.putMany(waiting.splice(0))
  const groups = new Groups({
    queryAll: (...range) => flush().then(() => table.queryAll(...range)),
    put: async (key, item) => waiting.push({ ...item, ...key }) > 0,
  })
  for (let index = 0; index < size; index++)
    await groups.join(record.resource, String(memberAt(index)), index)
  await flush()
  return record
}

/** A stack whose one record, `seeded`, has `size` buyers. */
export const stackWithGroup = (keep, size) =>
  seededStack(keep, `group-${size}`, (stack) => seedGroup(stack, size))
