import { existsSync, realpathSync } from 'node:fs'
import { join } from 'node:path'
import { contentOf, root } from './files.js'
import { install, npm } from './install.js'

const FOLDER = 'scripts/tools'

/** A file of one of the heavy tools, which is installed first, and built if it has no `product` yet. */
function tool(name, file, product = file) {
  install(FOLDER)
  const folder = join(root, FOLDER, 'node_modules', name)
  // Given the headers that came with this Node, node-gyp downloads none.
  const env = { npm_config_nodedir: join(realpathSync(process.execPath), '../..') }
  if (!existsSync(join(folder, product))) npm(FOLDER, ['rebuild', name, '--ignore-scripts=false'], env)
  return join(folder, file)
}

/** The Node that Lambda runs. */
export const node24 = () => tool('node', 'bin/node')

/** AWS's own runtime interface client. Building it takes cmake, make, g++, python3 and xz. */
export const runtimeClient = () => tool('aws-lambda-ric', 'index.mjs', 'rapid-client.node')

/** The compiler that SST's sources are written for. */
export const tsc5 = () => tool('typescript', 'bin/tsc')

/** SST's components and providers, which `sst install` puts in .sst/platform. Only a registry is contacted. */
export function sstPlatform() {
  const { version } = JSON.parse(contentOf('node_modules/sst/package.json'))
  const isThere =
    contentOf('.sst/platform/version')?.toString() === version &&
    contentOf('.sst/platform/config.d.ts') &&
    contentOf('.sst/platform/node_modules/@pulumi/aws/package.json')
  if (!isThere)
    npm('.', ['exec', '--no', '--', 'sst', 'install', '--stage', 'test'], {
      AWS_EC2_METADATA_DISABLED: 'true',
      SST_TELEMETRY_DISABLED: '1',
      // Otherwise it downloads Pulumi and Bun, which only a real deployment needs.
      SST_SKIP_DEPENDENCY_CHECK: '1',
      NO_BUN: '1',
      npm_config_ignore_scripts: 'true',
    })
  return join(root, '.sst/platform')
}
