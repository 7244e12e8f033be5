import { execFileSync } from 'node:child_process'
import { join } from 'node:path'
import { type FunctionName, type SettingName, settingsOf } from '@postern/functions/settings'
import type { Data } from './data.ts'
import { permissions, type Rights } from './permissions.ts'
import type { Configuration } from './settings.ts'

interface FunctionOptions
  extends Pick<sst.aws.FunctionArgs, 'memory' | 'timeout' | 'url' | 'streaming' | 'retries' | 'concurrency'> {
  rights: Rights
  /** Settings that other parts of the stack decide. */
  variables?: Partial<Record<SettingName, $util.Input<string>>>
}

/** Under `sst dev` SST runs the source. A deployment takes our own bundle, the one that the tests run. */
function code(name: FunctionName): Pick<sst.aws.FunctionArgs, 'handler' | 'bundle'> {
  if ($dev) return { handler: `packages/functions/src/lambda/${name}.handler` }
  const bundle = join($cli.paths.work, 'bundles', $app.stage, name)
  execFileSync(process.execPath, [join($cli.paths.root, 'scripts/bundle-function.js'), name, bundle])
  return { handler: 'index.handler', bundle }
}

export const titleOf = (name: string): string => name.replace(/^./, (first) => first.toUpperCase())

/** One of the three functions, with the settings and secrets that it reads and no others. */
export function createFunction(
  name: FunctionName,
  configuration: Configuration,
  data: Data,
  { rights, variables, ...args }: FunctionOptions,
): sst.aws.Function {
  const names = settingsOf(name)
  const known = Object.entries({ ...configuration.variables, ...data.variables, ...variables })
  return new sst.aws.Function(titleOf(name), {
    ...code(name),
    runtime: 'nodejs24.x',
    architecture: 'arm64',
    environment: Object.fromEntries(
      known.filter(([key, value]) => value && names.includes(key as SettingName)),
    ),
    link: names.flatMap((setting) => configuration.secrets.get(setting) ?? []),
    permissions: permissions(data, rights),
    logging: { retention: '2 weeks' },
    ...args,
  })
}
