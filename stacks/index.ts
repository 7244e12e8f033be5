import { createAlarms } from './alarms.ts'
import { createApi } from './api.ts'
import { createData } from './data.ts'
import { createJob } from './jobs.ts'
import { readConfiguration } from './settings.ts'

export function deploy() {
  const configuration = readConfiguration()
  const data = createData(configuration)
  const { api, content, address } = createApi(configuration, data)
  const job = createJob(configuration, data)
  const topic = createAlarms(configuration, { api, content, job })
  return {
    ...address,
    table: data.table.name,
    blocksBucket: data.blocks.name,
    contentBucket: data.content.name,
    alarms: topic.arn,
  }
}
