export type { Circumstances, Condition, ContractCall } from './access/conditions/condition.ts'
export { chainPresets } from './adapters/chain/presets.ts'
export { tableLayout } from './adapters/layout.ts'
export type { LogLine } from './base/log.ts'
export { createApi } from './http/api.ts'
export { createContentServer } from './http/content.ts'
export type { HttpRequest, HttpResponse, StreamedResponse } from './http/message.ts'
export { createServer } from './http/ucanto/server.ts'
export { createJob } from './job/job.ts'
export type { JobReport } from './job/report.ts'
export type {
  ApiOptions,
  ChainOptions,
  ContentOptions,
  JobOptions,
  RelayerOptions,
  StoreOptions,
} from './options.ts'
