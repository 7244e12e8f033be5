import { apiFunction } from '@postern/functions/api'
import { contentFunction } from '@postern/functions/content'
import { jobFunction } from '@postern/functions/job'
import { chainOptions } from '@postern/functions/options'
import { type Environment, read } from '@postern/functions/settings'
import type { Condition } from '@postern/service/access/conditions/condition'
import type { LogLine } from '@postern/service/base/log'
import type { JobReport } from '@postern/service/job/report'
import type { ServiceMethods } from '@postern/service/options'
import { faucet } from './chain/faucet.ts'
import type { Front } from './front.ts'
import { withTestMoney } from './test-money.ts'

export interface ServiceOptions {
  /** Access conditions besides the built-in ones. */
  conditions?: Condition[]
  /** Abilities besides Postern's, made with @ucanto/server's `provide`. */
  service?: ServiceMethods
  /** Receives each of the service's log lines. By default errors go to stderr, and the rest nowhere. */
  log?: (line: LogLine) => void
}

export function logErrors(line: LogLine): void {
  if (line.level === 'error') console.error(JSON.stringify(line))
}

/** Puts the real Lambda handlers behind `front`, and gives the scheduled one. */
export function serveFunctions(
  front: Front,
  settings: Environment,
  { conditions, service, log = logErrors }: ServiceOptions,
): () => Promise<JobReport> {
  const api = apiFunction(settings, { conditions, service, log })
  const [rpcUrl = ''] = read(settings, 'POSTERN_RPC_URLS')
  front.serve({
    api: withTestMoney(api, faucet(rpcUrl, chainOptions(settings).token.address)),
    content: contentFunction(settings, { log }),
  })
  return jobFunction(settings, { log })
}
