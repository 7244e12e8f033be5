import { Command } from 'commander'
import manifest from '../../../../package.json' with { type: 'json' }
import type { Io } from '../cli.ts'
import { addConsume } from './consume.ts'
import { addDelegation } from './delegation.ts'
import { addIdentity } from './identity.ts'
import { addMcp } from './mcp.ts'
import { addLocal, addOperator } from './operator.ts'
import type { Lazy } from './parts.ts'
import { addPass } from './pass.ts'
import { addAccount, addPublish, addSchema, addSell } from './publish.ts'

/** Every command with its arguments and flags. Nothing here or below may import more than commander. */
export function createProgram(lazy: Lazy, io: Pick<Io, 'stdout' | 'stderr'>): Command {
  const program = new Command('postern')
    .description(manifest.description)
    .option('--json', 'print the result, or the error, as one line of JSON')
    .option('--service <url>', 'the service to use (default: POSTERN_SERVICE, else the one given to init)')
    .configureHelp({ showGlobalOptions: true })
    .configureOutput({
      writeOut: (text) => io.stdout.write(text),
      writeErr: (text) => io.stderr.write(text),
      outputError: () => {},
    })
    .exitOverride()
  for (const add of [
    addLocal,
    addSell,
    addIdentity,
    addAccount,
    addSchema,
    addPublish,
    addConsume,
    addPass,
    addDelegation,
    addMcp,
    addOperator,
  ]) {
    add(program, lazy)
  }
  program
    .command('version')
    .description("print postern's version")
    .action(lazy(async () => (cli) => cli.result({ version: manifest.version }, manifest.version)))
  return program
}
