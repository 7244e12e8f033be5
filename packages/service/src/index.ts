export { createApi } from './api.ts'
export { chainPresets } from './chain/presets.ts'
export type { Circumstances, Condition, ContractCall } from './conditions/condition.ts'
export { createContentServer } from './content-server.ts'
export type { HttpRequest, HttpResponse, StreamedResponse } from './http/message.ts'
export { createJob } from './job.ts'
export type { JobReport } from './job-report.ts'
export type { LogLine } from './log.ts'
export type {
  ApiOptions,
  ChainOptions,
  ContentOptions,
  JobOptions,
  RelayerOptions,
  StoreOptions,
} from './options.ts'
export { tableLayout } from './store/layout.ts'
