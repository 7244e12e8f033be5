import type { Data } from './data.ts'
import { createFunction } from './function.ts'
import type { Configuration } from './settings.ts'

/** The function that finishes what requests have left undone, run every minute. */
export function createJob(configuration: Configuration, data: Data): sst.aws.Function {
  const job = createFunction('job', configuration, data, {
    memory: '1024 MB',
    timeout: '5 minutes',
    // The next run takes up whatever this one drops.
    retries: 0,
    rights: {
      // Scan finds the purchases that name no payer.
      table: [
        'GetItem',
        'BatchGetItem',
        'Query',
        'Scan',
        'PutItem',
        'UpdateItem',
        'DeleteItem',
        'BatchWriteItem',
      ],
      indexes: ['Query'],
      blocks: ['GetObject'],
      content: ['AbortMultipartUpload', 'DeleteObject'],
    },
  })
  // Under `sst dev` each run is billed for as long as it waits for a developer who may have gone home.
  const enabled = !$dev || configuration.devJob
  new sst.aws.CronV2('Schedule', { schedule: 'rate(1 minute)', function: job, enabled })
  return job
}
