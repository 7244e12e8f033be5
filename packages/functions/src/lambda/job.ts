import { jobFunction } from '../job.ts'
import { embeddedMetrics } from '../metrics.ts'
import { environment, log } from './runtime.ts'

const run = jobFunction(environment, { log })

export async function handler(): Promise<void> {
  log(embeddedMetrics(await run(), environment.AWS_LAMBDA_FUNCTION_NAME ?? 'job'))
}
