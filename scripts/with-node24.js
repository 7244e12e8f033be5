// Runs a command with Node 24 first on the PATH: node scripts/with-node24.js npm test
import { spawnSync } from 'node:child_process'
import { delimiter, dirname } from 'node:path'
import { node24 } from './tools.js'

const [command, ...args] = process.argv.slice(2)
const PATH = `${dirname(node24())}${delimiter}${process.env.PATH}`
process.exitCode = spawnSync(command, args, { stdio: 'inherit', env: { ...process.env, PATH } }).status ?? 1
