import { createJob } from '@postern/service/job/job'
import type { JobReport } from '@postern/service/job/report'
import type { JobOptions } from '@postern/service/options'
import { jobOptions } from './options.ts'
import type { Environment } from './settings.ts'

/** The scheduled handler, which finishes what requests have left undone. */
export const jobFunction = (
  environment: Environment,
  extras: Pick<JobOptions, 'log'> = {},
): (() => Promise<JobReport>) => createJob({ ...jobOptions(environment), ...extras })
